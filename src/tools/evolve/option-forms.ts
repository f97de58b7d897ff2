import { isDocument, isNumeric } from "../../mongo/bson/type.js";
import { ACTIONS, LEVELS } from "../../mongo/server/collection-rules.js";

// The options that the commands `create` and `collMod` take, each with the form of its value.

/** `create or collMod` is for options that may have come from either, or from both. */
export type Command = "create" | "collMod" | "create or collMod";

type Form = readonly [wanted: string, fits: (value: unknown) => boolean];

const OBJECT: Form = ["an object", isDocument];
const NUMBER: Form = ["a number", isNumeric];
const FLAG: Form = ["true or false", (value) => typeof value === "boolean" || isNumeric(value)];
const COLLATION: Form = ['an object such as { locale: "en" }', (value) => isDocument(value) && "locale" in value];
const ANYTHING: Form = ["a value", () => true];
const oneOf = (words: string[]): Form => [`one of ${words.join(", ")}`, (value) => words.includes(value as string)];

const OF_BOTH = {
  validator: OBJECT,
  validationLevel: oneOf(LEVELS),
  validationAction: oneOf(ACTIONS),
  changeStreamPreAndPostImages: OBJECT,
  timeseries: OBJECT,
  expireAfterSeconds: ANYTHING,
  viewOn: ANYTHING,
  pipeline: ANYTHING,
  recordIdsReplicated: FLAG,
};

const OF_CREATE = {
  capped: FLAG,
  size: NUMBER,
  max: NUMBER,
  collation: COLLATION,
  clusteredIndex: OBJECT,
  encryptedFields: OBJECT,
  storageEngine: OBJECT,
  indexOptionDefaults: OBJECT,
  idIndex: OBJECT,
};

const OF_COLL_MOD = { cappedSize: NUMBER, cappedMax: NUMBER, dryRun: FLAG, prepareConstraintValidationLevel: FLAG };

export const OPTION_FORMS: Readonly<Record<Command, Readonly<Record<string, Form>>>> = {
  create: { ...OF_BOTH, ...OF_CREATE },
  collMod: { ...OF_BOTH, ...OF_COLL_MOD },
  "create or collMod": { ...OF_BOTH, ...OF_CREATE, ...OF_COLL_MOD },
};
