import { quoted } from "../../../mongo/bson/literal.js";
import { toNumber } from "../../../mongo/bson/numbers.js";
import { ALL_TYPES, isDocument, isNumeric } from "../../../mongo/bson/type.js";
import * as mistakes from "../../../schema/mistakes.js";
import type { Filter } from "../filter.js";
import type { Fault } from "../finding.js";
import type { PlacedSchema } from "../place.js";
import { typesNamed } from "../types.js";

export function oneElementTuple(place: PlacedSchema): Fault[] {
  const { items, additionalItems, maxItems } = place.schema;
  if (!Array.isArray(items) || items.length !== 1 || !isDocument(items[0]) || place.origin.isNegated) return [];
  if (additionalItems !== undefined || (isNumeric(maxItems) && toNumber(maxItems) <= 1)) return [];
  const message =
    "items is a list of one schema, which checks only the first element: remove the brackets to check every element";
  return [{ rule: "one-element-tuple", schemaPath: place.at("items"), message }];
}

export function enumOnArray(place: PlacedSchema): Fault[] {
  const { schema, types } = place;
  const isOnlyArray = types.every((type) => type === "array" || type === "null");
  const message = types.includes("array") ? mistakes.enumOnArray(schema, isOnlyArray) : undefined;
  if (!message) return [];
  const rulesOut = isOnlyArray && !schema.enum.includes(null) ? ALL_TYPES : (["array"] as const);
  return [{ rule: "enum-on-array", schemaPath: place.at("enum"), message, rulesOut }];
}

/** `$type` also looks at an array's elements, so `[{ … }]` passes both, and this rules nothing out. */
export function elemMatchOnObject({ conditions, isNegated }: Filter): Fault[] {
  const typed = conditions.filter(({ operator }) => operator === "$type");
  return conditions.flatMap(({ field, operator, schemaPath }) => {
    if (operator !== "$elemMatch" || field === undefined || isNegated) return [];
    const types = typed.flatMap((other) => (other.field === field ? other.operand : [])).flatMap(typesNamed);
    if (!types.includes("object") || types.includes("array")) return [];
    const message = `$elemMatch matches only an array, so an embedded document is refused although $type is "object": for a document, put the rules on dotted names such as ${quoted(`${field}.name`)}; for an array, write $type: "array"`;
    return [{ rule: "elem-match-on-object", schemaPath, message }];
  });
}
