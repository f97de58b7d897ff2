import { inSchema } from "../../../mongo/bson/fields.js";
import { toNumber } from "../../../mongo/bson/numbers.js";
import { ALL_TYPES, isNumeric } from "../../../mongo/bson/type.js";
import * as mistakes from "../../../schema/mistakes.js";
import { listReferences } from "../../clauses.js";
import type { Filter } from "../filter.js";
import { type Fault, fatal } from "../finding.js";
import type { PlacedSchema } from "../place.js";
import { typeKeyword, typeNames } from "../types.js";

export function misplacedNames({ conditions, inElement }: Filter): Fault[] {
  return conditions.flatMap(({ field, operator, operand, holder, schemaPath }) => {
    if (field === undefined || operator !== "$eq" || inElement) return [];
    const option = mistakes.optionInValidator(field, operand);
    if (option) return [fatal("option-in-validator", schemaPath, option)];
    const keyword = mistakes.keywordOutsideSchema(field, holder);
    if (keyword) return [fatal("keyword-outside-schema", schemaPath, keyword)];
    const isBare = schemaPath === inSchema("#", field);
    const misread = isBare ? mistakes.notARule(field, operand) : undefined;
    return misread ? [fatal("not-a-validator", schemaPath, misread)] : [];
  });
}

/** An `_id` of a number or a UUID is plainly the application's own, and so is one that the schema requires. */
function mayBeMeantForGeneratedId({ schema, origin: { parent, keyword, step } }: PlacedSchema): boolean {
  if (parent?.origin.isRoot && keyword === "additionalProperties")
    return parent.schema.properties?._id === undefined && parent.schema.patternProperties === undefined;
  if (!parent?.origin.isRoot || keyword !== "properties" || step !== "_id") return false;
  const isLikeObjectId =
    (typeof schema.pattern === "string" && schema.pattern.includes("{24}")) ||
    (isNumeric(schema.maxLength) && toNumber(schema.maxLength) === 24);
  const isLoose = typeNames(schema).every((name) => name === "string" || name === "object");
  return isLoose && (isLikeObjectId || !parent.required.includes("_id"));
}

export function unmeantTypes(place: PlacedSchema): Fault[] {
  const { schema, origin } = place;
  if (origin.isNegated) return [];
  const found = {
    "item-type-on-array": mistakes.itemTypeOnArray(schema),
    "timestamp-for-date": mistakes.timestampForDate(schema),
    "text-for-date": mistakes.textForDate(schema),
    "refuses-generated-id": mayBeMeantForGeneratedId(place) ? mistakes.refusesGeneratedId(schema) : undefined,
  };
  const schemaPath = place.at(typeKeyword(schema));
  return Object.entries(found).flatMap(([rule, message]) => (message ? [{ rule, schemaPath, message }] : []));
}

export function spelledTwoWays(place: PlacedSchema): Fault[] {
  const schemas = [...place.group, ...place.around].map(({ schema }) => schema);
  // In a closed schema, that is `required-but-forbidden`.
  if (place.origin.isNegated || schemas.some((schema) => schema.additionalProperties === false)) return [];
  if (!mistakes.areFewNames(schemas)) return [];
  return place.group.flatMap((member) =>
    member.required.flatMap((name) => {
      const message = mistakes.requiredUnderOtherName(name, schemas);
      return message ? [{ rule: "required-spelled-otherwise", schemaPath: member.at("required"), message }] : [];
    }),
  );
}

const NOW_ADVICE = "compare with a field that the write sets, or check the time in the application";

export function nowVariable({ conditions }: Filter): Fault[] {
  const rule = "now-variable";
  return conditions.flatMap(({ field, operator, operand, schemaPath }): Fault[] => {
    if (field !== undefined && operand === "$$NOW")
      return [{ rule, schemaPath, message: `outside $expr, "$$NOW" is only a string: ${NOW_ADVICE}` }];
    if (operator !== "$expr" || !listReferences(operand).some((name) => /^\$\$NOW(?:\.|$)/.test(name))) return [];
    const message = `in a validator, $$NOW is not the time of the write: it stays at the time when the server loaded the validator, or on older servers has no value and refuses the write; ${NOW_ADVICE}`;
    return [{ rule, schemaPath, message, rulesOut: ALL_TYPES }];
  });
}
