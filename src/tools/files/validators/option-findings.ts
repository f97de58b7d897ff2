import type { Document } from "mongodb";
import type { LintFinding } from "../../../check/lint/index.js";
import { quoted } from "../../../mongo/bson/literal.js";
import { inSchema } from "../../../mongo/bson/paths.js";
import { isDocument, isNumeric } from "../../../mongo/bson/type.js";
import { ACTIONS, LEVELS } from "../../../mongo/server/collection-rules.js";
import { nearestName } from "../../../schema/nearest-name.js";
import { findClashes } from "../../evolve/option-clashes.js";
import { pickOtherOptions } from "../../evolve/stated-options.js";
import { hasValidatorNames } from "./candidate.js";

/** `create or collMod` is for options that may have come from either, or from both. */
type Command = "create" | "collMod" | "create or collMod";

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

const FORMS: Readonly<Record<Command, Readonly<Record<string, Form>>>> = {
  create: { ...OF_BOTH, ...OF_CREATE },
  collMod: { ...OF_BOTH, ...OF_COLL_MOD },
  "create or collMod": { ...OF_BOTH, ...OF_CREATE, ...OF_COLL_MOD },
};

/** Stands for the value of an option that only running would tell. */
export const UNREAD = Symbol("unread");

export const asError = (rule: string, schemaPath: string, message: string): LintFinding => ({
  rule,
  severity: "error",
  schemaPath,
  message,
});

/** `pickOtherOptions` passes over what only steers a command or the driver, such as `writeConcern`. */
const isForDriver = (name: string) => Object.keys(pickOtherOptions({ [name]: 1 })).length === 0;

function adviseOnUnknown(name: string, command: Command): string {
  if (name.startsWith("$") || (name !== "validator" && hasValidatorNames([name])))
    return "put the rules under validator, as in { validator: { $jsonSchema: … } }";
  const meant = nearestName(name, Object.keys(FORMS[command]));
  return meant ? `did you mean "${meant}"?` : "remove it";
}

/** What a server refuses among the options of one command. */
export function lintOptions(options: Document, command: Command): LintFinding[] {
  const findings: LintFinding[] = [];
  const add = (rule: string, name: string, message: string) =>
    findings.push(asError(rule, inSchema("#", name), message));
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || value === null) continue;
    if (Object.hasOwn(FORMS[command], name)) {
      const [wanted, fits] = FORMS[command][name] as Form;
      if (value !== UNREAD && !fits(value)) add("invalid-option", name, `${name} must be ${wanted}`);
    } else if (!isForDriver(name)) {
      add("unknown-option", name, `the server refuses the option ${quoted(name)}: ${adviseOnUnknown(name, command)}`);
    }
  }
  if (command === "create") for (const { name, message } of findClashes(options)) add("invalid-option", name, message);
  return findings;
}
