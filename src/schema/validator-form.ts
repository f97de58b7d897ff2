import type { Document } from "mongodb";
import { isDocument } from "../bson/type.js";
import { nearestName } from "./nearest-name.js";
import { BY_NAME } from "./positions.js";
import { SERVER_KEYWORDS } from "./server-grammar.js";
import { isLibrarySchema, withoutLibraries } from "./sources/index.js";
import { KNOWN_KEYWORDS } from "./translators/index.js";

const TOP_LEVEL_OPERATOR = /^\$(?:jsonSchema|and|or|nor|expr|always(?:True|False))$/;
const FIELD_OPERATOR = /^\$(?:eq|ne|gte?|lte?|n?in|not|exists|type|regex|mod|all|size|elemMatch|bits\w+|geo\w+)$/;
/** These are also common names of fields. */
const DATA_OR_NAMES = new Set([...BY_NAME, "const", "default", "example", "errorMessage"]);

const isSchemaKeyword = (name: string) =>
  KNOWN_KEYWORDS.has(name) || BY_NAME.has(name) || /^\$(?:schema|id)$/.test(name);

/** Whether this can only be a whole validator, and not a bare schema. */
export function hasOperators(input: Document): boolean {
  return Object.entries(input).some(
    ([name, value]) =>
      TOP_LEVEL_OPERATOR.test(name) ||
      (!DATA_OR_NAMES.has(name) && isDocument(value) && FIELD_OPERATOR.test(Object.keys(value)[0] ?? "")),
  );
}

/** A whole validator, from either that or a bare schema. Plain equalities count as one if no name is like a keyword. */
export function asValidator(given: unknown): Document {
  const input = withoutLibraries(given);
  if (!isDocument(input))
    throw new TypeError("mongo-why: a validator must be an object: a schema, { $jsonSchema } or query operators");
  const names = Object.keys(input);
  const isLikeKeyword = (name: string) =>
    isSchemaKeyword(name) || nearestName(name, SERVER_KEYWORDS.keys()) !== undefined;
  return hasOperators(input) || !names.some(isLikeKeyword) ? input : { $jsonSchema: input };
}

/** A validator, and the level and action that stand around it where it is given as `{ validator, … }`. */
export function asCollectionOptions(given: unknown): {
  validator: unknown;
  level?: string;
  action?: string;
  otherOptions: string[];
} {
  const isOptions =
    isDocument(given) && !isLibrarySchema(given) && (isDocument(given.validator) || isLibrarySchema(given.validator));
  const {
    validator,
    validationLevel: level,
    validationAction: action,
    ...others
  }: Document = isOptions ? given : { validator: given };
  return {
    validator,
    level,
    action,
    otherOptions: Object.keys(others).filter((name) => name !== "collMod" && name !== "create"),
  };
}
