import { toNumber } from "../../../mongo/bson/numbers.js";
import { ALL_TYPES, isDocument, isNumeric } from "../../../mongo/bson/type.js";
import * as mistakes from "../../../schema/mistakes.js";
import type { Fault } from "../finding.js";
import type { PlacedSchema } from "../place.js";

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
