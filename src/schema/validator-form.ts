import type { Document } from "mongodb";
import { isDocument } from "../mongo/bson/type.js";
import { nearestName } from "./nearest-name.js";
import { BY_NAME } from "./positions.js";
import { OPERAND_FORMS } from "./server-grammar.js";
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
    isSchemaKeyword(name) || nearestName(name, OPERAND_FORMS.keys()) !== undefined;
  return hasOperators(input) || !names.some(isLikeKeyword) ? input : { $jsonSchema: input };
}

const HOLDS_SCHEMAS = [...BY_NAME, "not", "if"];
const LISTS = ["required", "allOf", "anyOf", "oneOf"];
const OF_SCHEMAS_ALONE =
  /^(?:bsonType|additionalProperties|unevaluatedProperties|propertyNames|m(?:in|ax)Properties|\$\w+)$/;

/** Whether it has a keyword that a document's schema would have, with an operand of that keyword's kind. */
function isClearlySchema(input: Document): boolean {
  const names = Object.keys(input).filter((name) => name !== "$comment");
  return (
    input.type === "object" ||
    HOLDS_SCHEMAS.some((name) => isDocument(input[name])) ||
    LISTS.some((name) => Array.isArray(input[name])) ||
    names.some((name) => OF_SCHEMAS_ALONE.test(name))
  );
}

/** A query on fields such as `type` and `required` would be taken for a bare schema, unless it stands in an `$and`. */
export const markedAsQuery = (query: Document): Document => (asValidator(query) === query ? query : { $and: [query] });

/** The query itself again, as the server is to store it. */
export function withoutQueryMark(validator: Document): Document {
  const [inner, other] = Object.keys(validator).length === 1 && Array.isArray(validator.$and) ? validator.$and : [];
  return isDocument(inner) && other === undefined && asValidator(inner) !== inner ? inner : validator;
}

/** A stored validator as a file must have it, beside its level and its action, to be read as it is. */
export const unmistakable = (stored: Document): Document => (isClearlySchema(stored) ? markedAsQuery(stored) : stored);

export interface CollectionOptions {
  readonly validator: unknown;
  readonly level?: string;
  readonly action?: string;
  readonly collation?: Document;
}

/** A validator, and the options that stand around it where it is given as `{ validator, … }`. */
export function asCollectionOptions(given: unknown): CollectionOptions {
  const isOptions =
    isDocument(given) && !isLibrarySchema(given) && (isDocument(given.validator) || isLibrarySchema(given.validator));
  if (!isOptions) return { validator: given };
  const { validator, validationLevel: level, validationAction: action, collation } = given;
  // With both of these it is in the server's own form, where a validator is a query.
  const isQuery = level && action && !isLibrarySchema(validator) && !isClearlySchema(validator);
  return {
    validator: isQuery ? markedAsQuery(validator) : validator,
    level,
    action,
    collation: isDocument(collation) ? collation : undefined,
  };
}
