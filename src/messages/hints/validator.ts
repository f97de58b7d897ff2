// Hints for a mistake in the validator itself.
import type { Document } from "mongodb";
import { findClockVariable } from "../../check/clauses.js";
import { listValueSchemas } from "../../check/schema-trail.js";
import { getPath, isTypeRule, matchingBranches } from "../../check/violation.js";
import { valueAt } from "../../mongo/bson/fields.js";
import { quoted } from "../../mongo/bson/literal.js";
import { isDocument, typeOf } from "../../mongo/bson/type.js";
import * as mistakes from "../../schema/mistakes.js";
import { atMost, eitherOf } from "../wording/phrases.js";
import { findMissingTag, requiredFields } from "../wording/unions.js";
import { type Hint, wantedTypes } from "./hint.js";

export const frozenClock: Hint = ({ schema, thrown }) => {
  const variable = schema && findClockVariable(schema);
  if (!variable) return undefined;
  let cause = `${variable} is frozen in a validator, at the time when the server loaded it`;
  if (thrown !== undefined) cause = `${variable} is not the time of the write in a validator`;
  return `${cause}; compare with a field that the write sets, or check the time in the application`;
};

/** The server takes an option or a keyword in the wrong place for the name of a field. */
export const misplacedName: Hint = (violation, { validator }) => {
  if (violation.keyword !== "$eq") return undefined;
  const name = getPath(violation);
  const asOption = mistakes.optionInValidator(name, violation.operand);
  if (asOption) return asOption;
  const filter = valueAt(validator, violation.location.clause.slice(0, -1)) ?? violation.schema;
  return isDocument(filter) ? mistakes.keywordOutsideSchema(name, filter) : undefined;
};

/** A rule that is meant for the items stands on the array itself. */
export const ruleForItems: Hint = (violation) => {
  const { keyword, value, schema = {}, operand } = violation;
  if (!Array.isArray(value)) return undefined;
  if (keyword === "enum")
    return mistakes.enumOnArray(schema, [schema.bsonType ?? schema.type].flat().includes("array"));
  if (!isTypeRule(violation)) return undefined;
  const mistake = mistakes.itemTypeOnArray(schema);
  if (mistake) return mistake;
  const wanted = wantedTypes(violation);
  if (value.length === 0 || !value.every((item) => wanted.includes(typeOf(item)))) return undefined;
  const types = [operand].flat();
  const written = JSON.stringify(types.length === 1 ? types[0] : types);
  return `if a list is meant, write bsonType: "array" in the schema, with items: { ${keyword}: ${written} }`;
};

export const spelledTwoWays: Hint = ({ keyword, field }, { trail }) => {
  if (keyword !== "required" || field === undefined) return undefined;
  return mistakes.requiredUnderOtherName(field, listValueSchemas(trail));
};

/** One part of an `allOf` forbids a field that another part declares. */
export const closedPart: Hint = ({ keyword, field = "" }, { trail, hidesName }) => {
  if (keyword !== "additionalProperties" || hidesName(field)) return undefined;
  const schemas = listValueSchemas(trail);
  const isDeclared = schemas.some(({ properties = {} }) => Object.hasOwn(properties, field));
  return isDeclared && schemas.some((schema) => schema.allOf) ? mistakes.closedPartForbids([field]) : undefined;
};

export const startOfDottedName: Hint = ({ keyword, field, schema }, { hidesName }) => {
  if (keyword !== "additionalProperties" || field === undefined || hidesName(field)) return undefined;
  const dotted = Object.keys(schema?.properties ?? {}).find((name) => name.startsWith(`${field}.`));
  if (dotted === undefined) return undefined;
  return `properties has ${quoted(dotted)}, but additionalProperties: false forbids ${quoted(field)} (a dotted name is a path): add it to that schema's properties`;
};

export const dateRefused: Hint = (violation) => {
  const { foundType, schema } = violation;
  if (foundType !== "date" || !schema || !isTypeRule(violation)) return undefined;
  return mistakes.timestampForDate(schema) ?? mistakes.textForDate(schema);
};

export const generatedIdRefused: Hint = (violation) => {
  if (violation.foundType !== "objectId" || !isTypeRule(violation) || getPath(violation) !== "_id") return undefined;
  return mistakes.refusesGeneratedId(violation.schema ?? {});
};

/** For a `oneOf` that several branches match, where the message does not already say what to change. */
export const overlappingAlternatives: Hint = (violation) => {
  const { keyword, operand, foundType } = violation;
  if (keyword !== "oneOf") return undefined;
  const matching = matchingBranches(violation);
  if (matching.length < 2 || findMissingTag(violation)) return undefined;
  const schemas: Document[] = Array.isArray(operand) ? operand : [];
  const matched = schemas.filter((_, index) => matching.includes(index));
  const useAnyOf = "write anyOf in place of oneOf in the schema";
  if (!matched.some(({ required, properties }) => required ?? properties))
    return `these alternatives overlap; if a value may match several, ${useAnyOf}`;
  if (foundType !== "object" || requiredFields(schemas)) return undefined;

  const findOwnField = (schema: Document): string | undefined =>
    schema.required?.find((name: string) =>
      matched.every((other) => other === schema || !other.required?.includes(name)),
    );
  const ownFields = matched.map(findOwnField).filter((name) => name !== undefined);
  if (ownFields.length < matched.length)
    return `nothing here tells these alternatives apart; give each a required field with an enum of its own, or ${useAnyOf}`;
  const names = ownFields.map((name) => quoted(name, 30));
  return `keep only one of ${eitherOf(atMost(4, names))}, or ${useAnyOf}`;
};
