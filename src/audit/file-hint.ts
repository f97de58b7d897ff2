import { allowedTypes } from "../rules/keywords/types.js";
import { isTypeRule, type Violation } from "../rules/violation.js";

/** The hints for these keywords are about names and values, and hold wherever a document comes from. */
const SPELLING_KEYWORDS = new Set(["required", "additionalProperties", "enum", "$in"]);

const SPELLINGS: ReadonlyMap<string, string> = new Map([
  ["int", "without quotes"],
  ["bool", "without quotes"],
  ["double", "with a decimal point, as in 5.0"],
  ["long", 'as {"$numberLong": "5"}'],
  ["decimal", 'as {"$numberDecimal": "9.99"}'],
  ["date", 'as {"$date": "2024-01-31T12:00:00Z"}'],
  ["objectId", 'as {"$oid": "…"}'],
  ["binData", 'as {"$uuid": "…"}'],
]);

/** What a hint becomes for a document in a file, where advice on the driver's conversions is of no use. */
export function fileHint(violation: Violation, hint: string): string | undefined {
  if (SPELLING_KEYWORDS.has(violation.keyword)) return hint;
  if (!isTypeRule(violation)) return undefined;
  const wanted = allowedTypes(violation.operand).filter((type) => type !== "null");
  const isText = violation.foundType === "string";
  const isAnyNumber = wanted.length === 4 && String(violation.operand).includes("number");
  const [type = ""] = wanted.length === 1 || isAnyNumber ? wanted : [];
  const spelling = type === "int" && !isText ? undefined : SPELLINGS.get(type);
  return spelling && `write it ${type === "double" && isText ? "without quotes and " : ""}${spelling}`;
}
