import type { Document } from "mongodb";
import { quoted } from "../../mongo/bson/literal.js";
import { isDocument } from "../../mongo/bson/type.js";
import { asSent } from "../../mongo/bson/typed.js";
import { nearestName } from "../../schema/nearest-name.js";
import { asCollectionOptions } from "../../schema/validator-form.js";
import { OPTION_FORMS } from "./option-forms.js";

// The options that a file or a program gives a collection beside its validator, level and action.

const OF_RULES = ["validator", "validationLevel", "validationAction"];

/** No document is likely to have a field with one of these names. */
const TELLING = [
  ...OF_RULES,
  ..."capped clusteredIndex timeseries encryptedFields changeStreamPreAndPostImages storageEngine viewOn".split(" "),
];

const OF_CREATE = Object.keys(OPTION_FORMS.create);

export const isCollectionOption = (name: string): boolean => OF_CREATE.includes(name);

/** These steer the command or the driver, concern an index, or no longer have any effect. */
const NOT_OF_COLLECTION = new Set(
  `create collMod $db comment maxTimeMS timeoutMS session writeConcern w j wtimeout readConcern readPreference
   authdb dbName raw pkFactory ignoreUndefined serializeFunctions index autoIndexId flags temp`.split(/\s+/),
);

/** What Mongoose would create a model's collection with. Its collation is left out, as it sends that with each query. */
function optionsOfModel(model: Document): Document {
  const schema = model.modelName ? model.schema : model;
  if (schema?.instanceOfSchema !== true) return {};
  const { collectionOptions, capped, timeseries, expireAfterSeconds, clusteredIndex } = schema.options;
  return {
    ...(clusteredIndex && { clusteredIndex: { ...clusteredIndex, unique: true } }),
    ...(timeseries && { timeseries, expireAfterSeconds }),
    ...(capped && { capped: true, ...(isDocument(capped) ? capped : { size: capped }) }),
    ...collectionOptions,
  };
}

/** The other options among those of `create` or `collMod`, typed, and named as `create` takes them. Unknown ones stay. */
export function pickOtherOptions({ cappedSize, cappedMax, ...options }: Document): Document {
  if (cappedSize !== undefined) Object.assign(options, { capped: true, size: cappedSize });
  if (cappedMax !== undefined) Object.assign(options, { capped: true, max: cappedMax });
  const isOther = ([name, value]: [string, unknown]) =>
    value !== undefined && value !== null && !OF_RULES.includes(name) && !NOT_OF_COLLECTION.has(name);
  return asSent(Object.fromEntries(Object.entries(options).filter(isOther)), { ignoreUndefined: true });
}

/** The other options of `{ validator, … }`, and those of a Mongoose schema. */
export function readOtherOptions(given: unknown): Document {
  if (asCollectionOptions(given).validator === given) return pickOtherOptions(optionsOfModel(Object(given)));
  const options = given as Document;
  return pickOtherOptions({ ...optionsOfModel(options.validator), ...options });
}

/** Whether it is a collection's options with no validator, such as `{ capped: true, size: 4096 }`, and so no query. */
export function lacksValidator(given: Document): boolean {
  const names = Object.keys(given);
  const isOption = (name: string) => OF_CREATE.includes(name) || NOT_OF_COLLECTION.has(name);
  return !("validator" in given) && names.every(isOption) && names.some((name) => TELLING.includes(name));
}

/** Stops before any collection is changed, where the server would refuse an option or drop the validator. */
export function checkOtherOptions(options: Document, stored: Document = {}): void {
  // A later server may have options that are not known here.
  const unknown = Object.keys(options).find((name) => !OF_CREATE.includes(name) && !(name in stored));
  if (unknown !== undefined) {
    const near = nearestName(unknown, OF_CREATE);
    const advice = near === undefined ? "take it out" : `did you mean ${quoted(near)}?`;
    throw new TypeError(`mongo-why: ${quoted(unknown)} is not an option of a collection; ${advice}`);
  }
  if (options.collation !== undefined && !isDocument(options.collation))
    throw new TypeError('mongo-why: collation must be an object, such as { locale: "en" }');
  if (options.viewOn !== undefined)
    throw new TypeError("mongo-why: viewOn makes a view, which cannot have a validator");
}
