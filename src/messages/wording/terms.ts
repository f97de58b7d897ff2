import { isReference, readOperation } from "../../check/expr-parts.js";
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
    $objectToArray: "the fields of",
    $year: "the year of",
    $toLower: "the lower case of",
    $toUpper: "the upper case of",
  }),
);

const SIGNS: ReadonlyMap<string, string> = new Map(
  Object.entries({ $add: "+", $subtract: "-", $multiply: "*", $divide: "/", $mod: "modulo" }),
);

/** A message leaves these out, as they only give a default or change a number's type. */
const CONVERSION = /^\$(?:ifNull|to(?:Decimal|Double|Long))$/;

/** The expression inside any such conversions. */
export function stripConversions(expression: unknown): unknown {
  const { operator, args } = readOperation(expression);
  return CONVERSION.test(operator) ? stripConversions(args[0]) : expression;
}

export function isCalculation(expression: unknown): boolean {
  return SIGNS.has(readOperation(stripConversions(expression)).operator);
}

/** The path that each variable of a rule over an array's items stands for, such as `lines.2` for `$$line`. */
export type ItemPaths = ReadonlyMap<string, string>;

/** The path of a reference such as `$$line.qty`, if its variable is one of these. */
export function findItemPath(reference: string, items: ItemPaths): string | undefined {
  const [variable = "", ...rest] = reference.split(".");
  const path = items.get(variable);
  return path === undefined ? undefined : [path, ...rest].join(".");
}

function referenceWords(reference: string, items: ItemPaths): string {
  if (/^\$\$(?:NOW|CLUSTER_TIME)/.test(reference)) return reference;
  // `$qty` and `$$ROOT.qty` are both "qty".
  const [, path = reference] = /^\$(?:\$\w+\.|(?!\$))(.*)/s.exec(reference) ?? [];
  return pathText(findItemPath(reference, items) ?? path);
}

/** One side of a comparison, such as "the sum of parcels.kg". What has no words stays an expression. */
export function termWords(expression: unknown, items: ItemPaths): string {
  if (isReference(expression)) return referenceWords(expression, items);
  const operandWords = (inner: unknown) =>
    isCalculation(inner) ? `(${termWords(inner, items)})` : termWords(inner, items);
  const { operator, operand, args } = readOperation(expression);
  if (operator === "$literal") return literal(operand, 60);
  if (operator === "$ifNull" && isReference(args[1])) return args.map(operandWords).join(" or else ");
  if (CONVERSION.test(operator)) return termWords(args[0], items);
  if (operator === "$arrayElemAt") return `${operandWords(args[0])}[${termWords(args[1], items)}]`;
  if (operator === "$round") return `${operandWords(args[0])} rounded`;
  if (operator === "$map" && isDocument(operand)) {
    const outer = new Map(items);
    outer.delete(`$$${operand.as ?? "this"}`);
    return `${termWords(operand.in, outer)} over ${termWords(operand.input, items)}`;
  }
  if (SIGNS.has(operator)) return args.map(operandWords).join(` ${SIGNS.get(operator)} `);
  if (NOUNS.has(operator)) return `${NOUNS.get(operator)} ${args.map(operandWords).join(" and ")}`;
  return literal(expression, 100);
}
