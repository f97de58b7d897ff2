import { literal } from "../../bson/literal.js";
import { toNumber } from "../../bson/numbers.js";
import { isNumeric, typeOf } from "../../bson/type.js";
import { allowedTypes } from "../../rules/keywords/types.js";
import { isTypeRule, type Violation } from "../../rules/violation.js";
import { typeAliases } from "../wording/queries.js";
import { type Hint, valuesNamedBy } from "./hint.js";

/** The types that would have satisfied the rule, or a union of such rules. */
function wantedTypes(violation: Violation): string[] {
  const { keyword, operand, branches, steps } = violation;
  if (branches)
    return branches.flat().flatMap((inner) => (inner.steps.length === steps.length ? wantedTypes(inner) : []));
  if (operand === undefined) return [];
  if (keyword === "$type") return allowedTypes(typeAliases(operand));
  return isTypeRule(violation) ? allowedTypes(operand) : [];
}

export const numberType: Hint = (violation, { hidden }) => {
  const { foundType, value } = violation;
  if (value === undefined || (foundType !== "int" && foundType !== "double")) return undefined;
  const wanted = wantedTypes(violation);
  const text = hidden ? "..." : literal(value);
  const isWhole = Number.isInteger(toNumber(value));
  const sentAs = foundType === "int" ? "a whole JavaScript number as an int" : "this JavaScript number as a double";
  if (wanted.includes("double")) return `pass new Double(${text}); the driver sends ${sentAs}`;
  if (wanted.includes("long") && isWhole)
    return `pass Long.fromNumber(${text}) or a bigint; the driver sends ${sentAs}`;
  if (wanted.includes("decimal"))
    return `pass new Decimal128(${hidden ? text : `"${text}"`}); the driver sends ${sentAs}`;
  if (wanted.includes("date") && isWhole) return "pass new Date(...); the driver does not convert numbers";
  if (wanted.includes("int") && isWhole && Math.abs(toNumber(value)) >= 2 ** 31)
    return "an int holds only 32 bits; allow long or double in the schema";
  return undefined;
};

const LOOKS_LIKE_OBJECT_ID = /^[\da-f]{24}$/i;
const LOOKS_LIKE_UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const LOOKS_LIKE_DATE =
  /^(?:\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\w{3},? (?:\w{3} )?\d\d?,? (?:\w{3} )?\d{4})/;
const LOOKS_LIKE_NUMBER = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*$/i;

function conversionOf(text: string, wanted: string[]): string | undefined {
  if (wanted.includes("objectId") && LOOKS_LIKE_OBJECT_ID.test(text)) return "new ObjectId(...)";
  if (wanted.includes("binData") && LOOKS_LIKE_UUID.test(text)) return "new UUID(...)";
  if (wanted.includes("date") && LOOKS_LIKE_DATE.test(text)) return "new Date(...)";
  if (wanted.includes("bool") && /^(?:true|false)$/i.test(text)) return "a boolean, without quotes";
  if (!LOOKS_LIKE_NUMBER.test(text)) return undefined;
  if (wanted.includes("int")) return "Number(...)";
  if (wanted.includes("double")) return "new Double(Number(...))";
  if (wanted.includes("long")) return "Long.fromString(...)";
  return wanted.includes("decimal") ? "new Decimal128(...)" : undefined;
}

export const textInPlaceOfValue: Hint = (violation) => {
  const { value } = violation;
  if (typeof value !== "string" || value.length > 80) return undefined;
  // Numbers compare across their types, so a plain one will do.
  const compared = valuesNamedBy(violation).map((named) => (isNumeric(named) ? "int" : typeOf(named)));
  const conversion = conversionOf(value, [...wantedTypes(violation), ...(compared.includes("string") ? [] : compared)]);
  return conversion ? `pass ${conversion}; the driver does not convert strings` : undefined;
};

export const objectIdInPlaceOfText: Hint = (violation) =>
  violation.foundType === "objectId" && wantedTypes(violation).includes("string")
    ? 'pass its toHexString(), or allow bsonType "objectId" in the schema'
    : undefined;
