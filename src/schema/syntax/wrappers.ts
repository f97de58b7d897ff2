import { BSON, type Document } from "mongodb";
import { dayExists } from "../../mongo/bson/dates.js";
import { BadWrapper, unwrap } from "../../mongo/bson/extended-json.js";
import { mapFields } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { keywordsWhere } from "../../mongo/keywords.js";

// People write schemas and flags by hand, and leave out quotes, dashes, padding and times. These spellings lose nothing,
// so they are completed for the strict reader. Whatever else is passed on, for it to refuse.

function fullDate(content: unknown): unknown {
  if (Number.isSafeInteger(content)) return BSON.Long.fromNumber(content as number);
  if (typeof content !== "string") return content;
  const day = /^(?:\d{4}|[+-]\d{6})-\d\d-\d\d(?!\d)/.exec(content)?.[0];
  const time = Date.parse(content);
  if (day === undefined || !dayExists(day) || Number.isNaN(time)) return content;
  return BSON.Long.fromNumber(time);
}

function inQuotes(content: unknown): unknown {
  if (Object.is(content, -0)) return "-0";
  return typeof content === "number" ? String(content) : content;
}

/** A number beyond 53 bits has been rounded already. */
const wholeInQuotes = (content: unknown) => (Number.isSafeInteger(content) ? String(content) : content);

function withDashes(content: unknown): unknown {
  if (typeof content !== "string") return content;
  return content.replace(/^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/, "$1-$2-$3-$4-$5");
}

function fullBinary(content: unknown): unknown {
  if (!isDocument(content) || typeof content.base64 !== "string") return content;
  const base64 = content.base64.padEnd(Math.ceil(content.base64.length / 4) * 4, "=");
  return { ...content, base64, subType: wholeInQuotes(content.subType ?? "00") };
}

const withOptions = (content: unknown) => (isDocument(content) ? { options: "", ...content } : content);

const COMPLETIONS: ReadonlyMap<string, (content: unknown) => unknown> = new Map([
  ["$date", fullDate],
  ["$numberInt", wholeInQuotes],
  ["$numberLong", wholeInQuotes],
  ["$numberDouble", inQuotes],
  ["$uuid", withDashes],
  ["$binary", fullBinary],
  ["$regularExpression", withOptions],
]);

/** A wrapper's content as Extended JSON spells it. */
function respelled(wrapper: string, content: unknown): unknown {
  const complete = COMPLETIONS.get(wrapper);
  return complete ? complete(content) : content;
}

const TYPE_WRAPPER =
  /^\$(?:oid|date|number(?:Int|Long|Double|Decimal)|binary|uuid|regularExpression|timestamp|symbol|code|m(?:in|ax)Key)$/;

/** Extended JSON has no way to write a document whose one field is named like a wrapper. We write it as this list of fields. */
const FIELDS = "$fields";

/** The keywords under which each name is that of a field. */
const NAME_TABLES = new Set(keywordsWhere(({ holds }) => holds === "by name"));

const onlyName = (object: Document) => (Object.keys(object).length === 1 ? (Object.keys(object)[0] as string) : "");

/** As in `properties: { $oid: { bsonType: "string" } }`, where `$oid` names a field. No wrapper's content looks so. */
export function isNameTable(key: string, object: Document): boolean {
  const content: unknown = object[onlyName(object)];
  const isOfWrapper = (name: string) => /^(?:\$numberLong|base64|subType|options|t|i)$/.test(name);
  const isRule = Array.isArray(content) || (isDocument(content) && !Object.keys(content).some(isOfWrapper));
  return NAME_TABLES.has(key) && isRule;
}

/** Whether an object under this key would be read as a BSON value. */
export const isWrapper = (key: string, object: Document): boolean =>
  TYPE_WRAPPER.test(onlyName(object)) && !isNameTable(key, object);

function revive(value: unknown, key: string, read: (wrapper: Document) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => revive(item, "", read));
  if (!isDocument(value)) return value;
  const reviveFields = (fields: Document) => mapFields(fields, (child, name) => revive(child, name, read));
  if (isNameTable(key, value)) return reviveFields(value);
  const name = onlyName(value);
  if (name === FIELDS && Array.isArray(value[name])) return reviveFields(Object.fromEntries(value[name]));
  const fields = reviveFields(value);
  if (!TYPE_WRAPPER.test(name)) return fields;
  const typed = read({ [name]: respelled(name, fields[name]) });
  if (typeof typed !== "number") return typed;
  // A converted schema goes back to its user, and keeps the types that were spelt out.
  return name === "$numberInt" ? new BSON.Int32(typed) : new BSON.Double(typed);
}

/** The driver would send a date beyond JavaScript's range as 1970. */
function unwrapToSend(wrapper: Document): unknown {
  const value = unwrap(wrapper);
  if (value instanceof Date && Number.isNaN(value.getTime()))
    throw new BadWrapper(`${wrapper.$date} is not a valid $date; write one within 270,000 years of 1970`);
  return value;
}

/** Turns Extended JSON's wrappers into BSON values, and throws at a bad one. `$ref` and `$regex` are left alone. */
export const reviveWrappers = (value: unknown): unknown => revive(value, "", unwrapToSend);

/** The same for what a server has reported, which is only shown and can hold any date. */
export const reviveReported = (value: unknown): unknown => revive(value, "", unwrap);

/** A typed value in a form that `reviveWrappers` gives back, once it is written as Extended JSON. */
export function withEscapedNames(value: unknown, key = ""): unknown {
  if (Array.isArray(value)) return value.map((item) => withEscapedNames(item));
  if (!isDocument(value)) return value;
  const escaped = mapFields(value, withEscapedNames);
  const name = onlyName(value);
  const isMisread = (TYPE_WRAPPER.test(name) || name === FIELDS) && !isNameTable(key, value);
  return isMisread ? { [FIELDS]: Object.entries(escaped) } : escaped;
}

const DECIMAL_DIGITS = 34;

/** A number where that is exact, and otherwise Extended JSON. */
export function exactInteger(integer: bigint): unknown {
  if (Number.isSafeInteger(Number(integer))) return Number(integer);
  if (BigInt.asIntN(64, integer) === integer) return { $numberLong: String(integer) };
  const digits = String(integer).replace(/^-|0+$/g, "");
  return digits.length <= DECIMAL_DIGITS ? { $numberDecimal: String(integer) } : Number(integer);
}

/** Why an object is a broken wrapper of Extended JSON, if it is one. */
export function wrapperProblem(object: Record<string, unknown>): string | undefined {
  const [name = "", ...others] = Object.keys(object);
  if (others.length > 0 || !/^\$(?:oid|date|number|binary|uuid|regularExpression|timestamp)/.test(name))
    return undefined;
  try {
    reviveWrappers(object);
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}
