import { BSON, type Document } from "mongodb";
import { mapFields } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";

const TYPE_WRAPPER =
  /^\$(?:oid|date|number(?:Int|Long|Double|Decimal)|binary|uuid|regularExpression|timestamp|symbol|code|m(?:in|ax)Key)$/;

/** Extended JSON has no way to write a document whose one field is named like a wrapper. We write it as this list of fields. */
const FIELDS = "$fields";

/** The keywords under which each name is that of a field. */
const NAME_TABLES = new Set(["properties", "patternProperties", "dependencies"]);

const onlyName = (object: Document) => (Object.keys(object).length === 1 ? (Object.keys(object)[0] as string) : "");

/** As in `properties: { $oid: { bsonType: "string" } }`, where `$oid` names a field. No wrapper's content looks so. */
export function isNameTable(key: string, object: Document): boolean {
  const content: unknown = object[onlyName(object)];
  const isOfWrapper = (name: string) => /^(?:\$numberLong|base64|subType|options|t|i)$/.test(name);
  const isRule = Array.isArray(content) || (isDocument(content) && !Object.keys(content).some(isOfWrapper));
  return NAME_TABLES.has(key) && isRule;
}

/** Turns Extended JSON's wrappers into BSON values. Unlike `EJSON.parse`, it leaves `$ref` and `$regex` alone. */
export function reviveWrappers(value: unknown, key = ""): unknown {
  if (Array.isArray(value)) return value.map((item) => reviveWrappers(item));
  if (!isDocument(value)) return value;
  const name = onlyName(value);
  if (isNameTable(key, value)) return mapFields(value, reviveWrappers);
  if (name === FIELDS && Array.isArray(value[name])) return mapFields(Object.fromEntries(value[name]), reviveWrappers);
  return TYPE_WRAPPER.test(name) ? BSON.EJSON.deserialize(value, { relaxed: false }) : mapFields(value, reviveWrappers);
}

/** A typed value in a form that `reviveWrappers` gives back, once it is written as Extended JSON. */
export function withEscapedNames(value: unknown, key = ""): unknown {
  if (Array.isArray(value)) return value.map((item) => withEscapedNames(item));
  if (!isDocument(value)) return value;
  const escaped = mapFields(value, withEscapedNames);
  const name = onlyName(value);
  const isMisread = (TYPE_WRAPPER.test(name) || name === FIELDS) && !isNameTable(key, value);
  return isMisread ? { [FIELDS]: Object.entries(escaped) } : escaped;
}
