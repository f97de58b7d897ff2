// Hints for the cells of a CSV or TSV file that mongoimport is to read.
import { getSteps, type Violation } from "../../check/violation.js";
import { parseIsoTime } from "../../mongo/bson/dates.js";
import { isIndex } from "../../mongo/bson/fields.js";
import { clip, printable } from "../../mongo/bson/literal.js";
import { isDocument, isNumeric } from "../../mongo/bson/type.js";
import { listConversions } from "../conversions.js";
import { aType } from "../wording/phrases.js";
import { type Hint, type HintContext, listNamedValues, wantedTypes } from "./hint.js";

/** How to give one column of a table a type. mongoimport then wants a type for every column. */
export const asColumnType = (name: string, type: string): string =>
  `write ${printable(clip(name, 60))}.${type} in the header, end untyped names with .auto(), and pass --columnsHaveTypes`;

const COLUMN_TYPES: ReadonlyMap<string, string> = new Map([
  ["double", "double()"],
  ["long", "int64()"],
  ["decimal", "decimal()"],
]);

/** mongoimport is written in Go, where the layout of a date is 2 January 2006 written in the same way. */
const toGoLayout = (text: string) =>
  text
    .replace(/^\d{4}-\d\d-\d\d/, "2006-01-02")
    .replace(/(?<=[T ])\d\d:\d\d(:\d\d)?(?:\.\d+)?/, (_, seconds) => (seconds ? "15:04:05" : "15:04"))
    .replace(/(?<=:0[45])(?:Z|[+-]\d\d(:?)\d\d)$/, (_, colon = ":") => `Z07${colon}00`);

function adviseOnEmptyCell(violation: Violation, { trail }: HintContext): string {
  const steps = getSteps(violation);
  const isRequired = trail.some(
    ({ schema, depth }) => depth === steps.length - 1 && schema.required?.includes(steps.at(-1)),
  );
  const advice = isRequired ? "the field is required, so fill it in" : "--ignoreBlanks leaves the field out";
  return `an empty cell is stored as ""; ${advice}`;
}

function adviseOnCell(violation: Violation, name: string): string | undefined {
  const { value, foundType } = violation;
  const wanted = wantedTypes(violation);
  const namedValues = listNamedValues(violation);
  const isListedAsText = namedValues.some((one) => typeof one === "string" && Number(one) === Number(value));
  if (isNumeric(value) && (wanted.includes("string") || isListedAsText))
    return `mongoimport makes a number of digits; ${asColumnType(name, "string()")}`;
  const looksBoolean = foundType !== "double" && /^(?:true|false|0|1)$/i.test(String(value));
  if (wanted.includes("bool") && looksBoolean) return asColumnType(name, "boolean()");
  if (wanted.includes("date") && typeof value === "string" && parseIsoTime(value))
    return asColumnType(name, `date(${toGoLayout(value)})`);

  const [converted] = listConversions(value, wanted);
  const advice = converted && adviseOnConversion(converted.conversion.to, foundType, name);
  if (advice) return advice;
  const mayBeDate = typeof value === "string" ? /\d/.test(value) : /^\d{8}$/.test(String(value));
  if (!wanted.includes("date") || !mayBeDate) return undefined;
  return `${asColumnType(name, "date(LAYOUT)")}; LAYOUT is 2 January 2006, 15:04:05 as the cells would have it`;
}

function adviseOnConversion(to: string, foundType: string | undefined, name: string): string | undefined {
  if (foundType === "double" && (to === "int" || to === "long")) {
    const column = to === "long" ? ", in a column of the type int64()" : "";
    return `write it with no decimal point${column}; pandas adds one where a column has empty cells, unless its type is Int64`;
  }
  if (to === "int") return undefined;
  const type = COLUMN_TYPES.get(to);
  if (type) return asColumnType(name, type);
  return `no type of column makes ${to === "binData" ? "a UUID" : aType(to)} of this; import the file as Extended JSON`;
}

/** A cell has no quotes to drop and no Extended JSON to write, so its type is set by mongoimport's flags. */
export const columnType: Hint = (violation, context) => {
  const { value } = violation;
  if (value === "") return adviseOnEmptyCell(violation, context);
  if (Array.isArray(value)) return undefined;
  if (!isDocument(value)) return adviseOnCell(violation, context.shown.join("."));
  const isList = wantedTypes(violation).includes("array") && Object.keys(value).every(isIndex);
  return isList ? "--useArrayIndexFields makes an array of numbered columns" : undefined;
};
