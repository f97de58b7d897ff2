import { BSON } from "mongodb";
import { mapFields } from "../bson/fields.js";
import { isDocument } from "../bson/type.js";

const TYPE_WRAPPER =
  /^\$(?:oid|date|number(?:Int|Long|Double|Decimal)|binary|uuid|regularExpression|timestamp|symbol|code|m(?:in|ax)Key)$/;

/** Turns Extended JSON's wrappers into BSON values. Unlike `EJSON.parse`, it leaves `$ref` and `$regex` alone. */
export function reviveWrappers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(reviveWrappers);
  if (!isDocument(value)) return value;
  const [name = "", ...others] = Object.keys(value);
  return others.length === 0 && TYPE_WRAPPER.test(name)
    ? BSON.EJSON.deserialize(value, { relaxed: false })
    : mapFields(value, reviveWrappers);
}
