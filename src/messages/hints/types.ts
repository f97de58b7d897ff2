// Hints for a value of the wrong type.

import { ORDER_TESTS } from "../../check/expr-parts.js";
import { getSteps, type Violation } from "../../check/violation.js";
import { compareValues, equalityKey } from "../../mongo/bson/compare.js";
import { literal } from "../../mongo/bson/literal.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { isDocument, isNumeric, NUMBER_TYPES, typeOf } from "../../mongo/bson/type.js";
import { type Converted, listConversions } from "../conversions.js";
import { aType, listDocumentNames } from "../wording/phrases.js";
import { isArithmetic } from "../write-facts.js";
import { type Audience, type Hint, type HintContext, listNamedValues, wantedTypes } from "./hint.js";

function satisfies(keyword: string, value: unknown, operand: unknown): boolean {
  const test = ORDER_TESTS[keyword];
  if (test) return test(compareValues(value, operand));
  return equalityKey(value) === equalityKey(operand);
}

/** The conversions after which the rule holds, the best first. */
export function* listMendingConversions(violation: Violation): Generator<Converted> {
  const { value, keyword } = violation;
  yield* listConversions(value, wantedTypes(violation));
  if (typeof value !== "string") return;
  const named = listNamedValues(violation);
  const types = named.flatMap((one) => (isNumeric(one) ? NUMBER_TYPES : typeOf(one)));
  for (const converted of listConversions(value, types))
    if (named.some((operand) => satisfies(keyword, converted.value, operand))) yield converted;
}

const IN_FILES: ReadonlyMap<string, string> = new Map([
  ["int", "as a whole number"],
  ["bool", "as true or false"],
  ["double", "with a decimal point, as in 5.0"],
  ["long", 'as {"$numberLong": "5"}'],
  ["decimal", 'as {"$numberDecimal": "9.99"}'],
  ["date", 'as {"$date": "2024-01-31T12:00:00Z"}'],
  ["objectId", 'as {"$oid": "…"}'],
  ["binData", 'as {"$uuid": "…"}'],
  ["string", "as plain text"],
]);

/** mongosh sends a whole number as an int, also where it is written 4.0. */
const IN_THE_SHELL: ReadonlyMap<string, string> = new Map([
  ["double", "as Double(5)"],
  ["long", 'as NumberLong("5")'],
  ["decimal", 'as NumberDecimal("9.99")'],
  ["date", 'as ISODate("2024-01-31T12:00:00Z")'],
  ["objectId", 'as ObjectId("…")'],
  ["binData", 'as UUID("…")'],
]);

export const otherType: Hint = (violation, context) => {
  const { audience, write } = context;
  const wanted = wantedTypes(violation);
  // Only text is converted for a rule that wants no type.
  if (typeof violation.value !== "string" && wanted.length === 0) return undefined;
  const steps = getSteps(violation);
  // The caller cannot pass another type for a value that the update computed, or left as it was.
  if (write.changeAt && !write.upserted && !write.given?.(steps)) return undefined;
  if (isArithmetic(write.changeAt?.(steps))) return undefined;
  const [converted] = listMendingConversions(violation);
  if (!converted) return undefined;
  if (audience === "application") return adviseApplication(violation, converted, context);

  const { to } = converted.conversion;
  const type = to === "binData" ? "a UUID" : aType(to);
  if (audience === "other") return `send it as ${type}; the server does not convert values`;
  const numberTypes = isNumeric(converted.value) ? NUMBER_TYPES.filter((number) => wanted.includes(number)) : [];
  // A hint that stands for a group of documents must fit "3" as well as "6.20".
  if (audience === "stored" || audience === "table")
    return `such a value can be converted to ${numberTypes.length > 1 ? "a number" : type}`;
  if (numberTypes.length === NUMBER_TYPES.length) return "write it without quotes";
  return adviseFileAuthor(violation, to, audience);
};

function adviseApplication(violation: Violation, converted: Converted, { hidden, write }: HintContext): string {
  const { value, foundType } = violation;
  const { javascript, to } = converted.conversion;
  const advice = `pass ${javascript(hidden ? "..." : literal(value), converted.value, typeOf(value))}`;
  if (foundType === "string") return `${advice}; the driver does not convert strings`;
  const given = write.given?.(getSteps(violation));
  if (to === "date" || (given && typeof given.value !== "number")) return advice;
  if (foundType === "int") return `${advice}; the driver sends a whole JavaScript number as an int`;
  return foundType === "double" ? `${advice}; the driver sends this JavaScript number as a double` : advice;
}

function adviseFileAuthor({ foundType }: Violation, to: string, audience: Audience): string {
  if (audience === "shell" && IN_THE_SHELL.has(to)) {
    const reason = foundType === "int" ? "; mongosh sends a whole number as an int, 5.0 too" : "";
    return `write it ${IN_THE_SHELL.get(to)}${reason}`;
  }
  const losesQuotes = foundType === "string" && ["int", "double", "bool"].includes(to);
  return `write it ${losesQuotes ? "without quotes, " : ""}${IN_FILES.get(to)}`;
}

export const overflowedInt: Hint = (violation) => {
  const { value, foundType } = violation;
  if (!isNumeric(value) || !wantedTypes(violation).includes("int")) return undefined;
  const number = toNumber(value);
  const fits32Bits = (number | 0) === number;
  if (!Number.isInteger(number) || fits32Bits) return undefined;
  return `an int holds only 32 bits; allow "${foundType}" beside "int" in the schema`;
};

export const retypedByArithmetic: Hint = (violation, { write }) => {
  const change = write.changeAt?.(getSteps(violation));
  if (!change || !isArithmetic(change)) return undefined;
  const wanted = wantedTypes(violation).find((type) => NUMBER_TYPES.some((number) => number === type));
  if (!wanted || typeOf(change.operand) !== violation.foundType) return undefined;
  const conversion = `$to${wanted.charAt(0).toUpperCase()}${wanted.slice(1)}`;
  const operators = wanted === "int" || wanted === "long" ? `$round and then ${conversion}` : conversion;
  const canPass = [...listConversions(change.operand, [wanted])].length > 0;
  const advice = canPass ? `pass ${aType(wanted)}` : `compute the value in an update pipeline, with ${operators}`;
  const type = aType(typeOf(change.operand));
  return `${change.by} by ${type} gives ${type}; ${advice}`;
};

const WRAPPED_TYPES = new Map(Object.entries({ oid: "objectId", uuid: "binData", binary: "binData" }));

export const unparsedExtendedJson: Hint = ({ value }, { audience }) => {
  const names = isDocument(value) ? listDocumentNames(value) : [];
  const [name = ""] = names;
  if (names.length > 1 || !/^\$(?:oid|date|uuid|binary|number(?:Int|Long|Double|Decimal))$/.test(name))
    return undefined;
  const type = name.replace(/^\$(?:number)?/, "").toLowerCase();
  const inShell = IN_THE_SHELL.get(WRAPPED_TYPES.get(type) ?? type) ?? "as a plain number";
  let advice = "";
  if (audience === "application") advice = "; read it with BSON.EJSON.parse, not JSON.parse";
  if (audience === "shell") advice = `; write it ${inShell}`;
  return `this is Extended JSON that was not parsed, so ${name} is only a field's name${advice}`;
};

export const populatedReference: Hint = (violation, { audience }) => {
  const { value } = violation;
  if (!isDocument(value) || value._id === undefined) return undefined;
  if (!wantedTypes(violation).includes(typeOf(value._id))) return undefined;
  return `this is a whole document, such as a populated reference; ${audience === "application" ? "pass" : "keep only"} its _id`;
};
