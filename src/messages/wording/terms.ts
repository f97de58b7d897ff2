import type { Document } from "mongodb";
import { operationIn } from "../../check/expr-parts.js";
import { literal, pathText } from "../../mongo/bson/literal.js";
import { isDocument } from "../../mongo/bson/type.js";

const NOUNS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    $sum: "the sum of",
    $avg: "the average of",
    $min: "the least of",
    $max: "the greatest of",
    $size: "the number of items in",
    $strLenCP: "the length of",
    $strLenBytes: "the bytes in",
    $abs: "the absolute value of",
    $type: "the type of",
    $setUnion: "the distinct items of",
    $year: "the year of",
    $toLower: "the lower case of",
    $toUpper: "the upper case of",
  }),
);

const SIGNS: ReadonlyMap<string, string> = new Map(
  Object.entries({ $add: "+", $subtract: "-", $multiply: "*", $divide: "/", $mod: "modulo" }),
);

/** These change how a value is held, and the reader need not hear of them. */
const TRANSPARENT = /^\$(?:ifNull|to(?:Decimal|Double|Long))$/;

export const isCalculation = (expression: unknown): boolean => SIGNS.has(operationIn(expression)?.[0] ?? "");

const operandWords = (expression: unknown) =>
  isCalculation(expression) ? `(${termWords(expression)})` : termWords(expression);

/** One side of a comparison, such as "the sum of parcels.kg". What has no words stays an expression. */
export function termWords(expression: unknown): string {
  if (typeof expression === "string" && expression.startsWith("$"))
    return /^\$\$(?:NOW|CLUSTER_TIME)/.test(expression)
      ? expression
      : pathText(expression.replace(/^\$(?:\$\w+\.|(?!\$))/, ""));
  const [operator = "", operand] = operationIn(expression) ?? [];
  const args: unknown[] = Array.isArray(operand) ? operand : [operand];
  if (operator === "$literal") return literal(operand, 60);
  if (TRANSPARENT.test(operator)) return termWords(args[0]);
  if (operator === "$round") return `${operandWords(args[0])} rounded`;
  if (operator === "$map" && isDocument(operand))
    return `${termWords((operand as Document).in)} over ${termWords(operand.input)}`;
  if (SIGNS.has(operator)) return args.map(operandWords).join(` ${SIGNS.get(operator)} `);
  return NOUNS.has(operator)
    ? `${NOUNS.get(operator)} ${args.map(operandWords).join(" and ")}`
    : literal(expression, 100);
}
