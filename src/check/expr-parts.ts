// Takes an `$expr` apart, so that the server can be asked which of its parts failed, and with which values.

import type { Document } from "mongodb";
import { toNumber } from "../mongo/bson/numbers.js";
import { isDocument, isNumeric } from "../mongo/bson/type.js";
import { memoize } from "../util/memoize.js";

/** An aggregation expression, of which the server can be asked the value. */
export interface Term {
  readonly expression: unknown;
}

/** A test that each item of an array must pass. */
export interface EveryItem {
  readonly kind: "every";
  /** A reference such as `$lines`, or an expression that computes the array. */
  readonly array: unknown;
  /** The name of the variable that holds the item. */
  readonly variable: string;
  readonly test: Part;
  /** The index of the first item that fails, or -1. */
  readonly firstFailing: Term;
  /** That item, where its index may be no place in the document. */
  readonly failingItem?: Term;
}

/** An `$expr`, taken apart as far as its logic goes. */
export type Part = Term &
  (
    | { readonly kind: "all" | "any"; readonly parts: readonly Part[] }
    | { readonly kind: "not"; readonly part: Part }
    | { readonly kind: "when"; readonly test: Part; readonly whenMet: Part; readonly otherwise: Part }
    | { readonly kind: "compare"; readonly operator: string; readonly sides: readonly [Term, Term] }
    | EveryItem
    | { readonly kind: "other" }
  );

/** What the server computed for one document: whether each part holds, and the value of each computed side. */
export type Computed = ReadonlyMap<Term, unknown>;

const COMPARISON = /^\$(?:eq|ne|gte?|lte?|in)$/;

/** Whether each comparison holds, given the result of `compareValues`. */
export const ORDER_TESTS: Readonly<Record<string, (order: number) => boolean>> = {
  $eq: (order) => order === 0,
  $ne: (order) => order !== 0,
  $gt: (order) => order > 0,
  $gte: (order) => order >= 0,
  $lt: (order) => order < 0,
  $lte: (order) => order <= 0,
};

/** An expression's operator and what it is given. The operator is empty for an expression that has none. */
export function readOperation(expression: unknown): { operator: string; operand?: unknown; args: unknown[] } {
  const entries = isDocument(expression) ? Object.entries(expression) : [];
  const [operator = "", operand] = entries[0] ?? [];
  if (entries.length > 1 || !operator.startsWith("$")) return { operator: "", args: [] };
  return { operator, operand, args: Array.isArray(operand) ? operand : [operand] };
}

function readArguments(operator: string, expression: unknown): unknown[] {
  const operation = readOperation(expression);
  return operation.operator === operator ? operation.args : [];
}

export const isEmptyArray = (value: unknown) => Array.isArray(value) && value.length === 0;

export const isReference = (expression: unknown): expression is string =>
  typeof expression === "string" && expression.startsWith("$");

/** `loop` is the operand of `$map`, `$filter` or `$reduce`. */
function everyItem(expression: unknown, loop: unknown, test: unknown): Part | undefined {
  if (!isDocument(loop)) return undefined;
  const [given, fallback] = readArguments("$ifNull", loop.input);
  const array = isEmptyArray(fallback) ? given : loop.input;
  const variable = loop.as ?? "this";
  const verdicts = { $map: { input: array, as: variable, in: { $and: [test] } } };
  const firstFailing = { expression: { $indexOfArray: [verdicts, false] } };
  const isStored = isReference(array) && !array.includes(".");
  const failingItem = isStored ? undefined : { expression: `$$${variable}` };
  return { expression, kind: "every", array, variable, test: parse(test), firstFailing, failingItem };
}

function someItem(expression: unknown, loop: unknown, test: unknown): Part | undefined {
  const none = everyItem({ $not: [expression] }, loop, { $not: [test] });
  return none && { expression, kind: "not", part: none };
}

const MIRRORED: Readonly<Record<string, string>> = { $lt: "$gt", $lte: "$gte", $gt: "$lt", $gte: "$lte" };

/** For a count that is compared with 0 or 1: whether the comparison asks for none. */
const ASKS_FOR_NONE: Readonly<Record<string, boolean>> = {
  "$eq 0": true,
  "$lte 0": true,
  "$lt 1": true,
  "$ne 0": false,
  "$gt 0": false,
  "$gte 1": false,
};

/** A comparison of what `$filter` keeps with nothing, or with the whole array. */
function parseFiltered(expression: unknown, operator: string, left: unknown, right: unknown): Part | undefined {
  const [counted] = readArguments("$size", left);
  const [loop] = readArguments("$filter", counted ?? left);
  if (!isDocument(loop)) return undefined;
  const [whole] = readArguments("$size", right);
  const isSizeOfInput = typeof whole === "string" && whole === loop.input && loop.limit === undefined;
  if (counted && operator === "$eq" && isSizeOfInput) return everyItem(expression, loop, loop.cond);
  const isComparable = counted ? isNumeric(right) : isEmptyArray(right);
  if (!isComparable) return undefined;
  const asksForNone = ASKS_FOR_NONE[`${operator} ${counted ? toNumber(right) : 0}`];
  if (asksForNone === undefined) return undefined;
  return asksForNone ? everyItem(expression, loop, { $not: [loop.cond] }) : someItem(expression, loop, loop.cond);
}

/** `$reduce` from true, with `$and` of the result so far and a test. */
function parseReduced(expression: unknown, loop: Document): Part | undefined {
  const parts = readArguments("$and", loop.in);
  const tests = parts.filter((part) => part !== "$$value");
  const readsResult = JSON.stringify(tests).includes('"$$value');
  if (loop.initialValue !== true || tests.length === parts.length || readsResult) return undefined;
  return everyItem(expression, loop, { $and: tests });
}

/** The usual ways to say that every item of an array passes a test, or that some item does. */
function parseItemRule(expression: unknown): Part | undefined {
  const { operator, operand, args } = readOperation(expression);
  if (operator === "$reduce" && isDocument(operand)) return parseReduced(expression, operand);
  if (COMPARISON.test(operator)) {
    const [left, right] = args;
    const asWritten = parseFiltered(expression, operator, left, right);
    return asWritten ?? parseFiltered(expression, MIRRORED[operator] ?? operator, right, left);
  }
  const [loop] = readArguments("$map", args[0]);
  if (!isDocument(loop)) return undefined;
  if (operator === "$allElementsTrue") return everyItem(expression, loop, loop.in);
  return operator === "$anyElementTrue" ? someItem(expression, loop, loop.in) : undefined;
}

function parse(expression: unknown): Part {
  const itemRule = parseItemRule(expression);
  if (itemRule) return itemRule;
  const { operator, operand, args } = readOperation(expression);
  if ((operator === "$and" || operator === "$or") && args.length > 0)
    return { expression, kind: operator === "$and" ? "all" : "any", parts: args.map(parse) };
  if (operator === "$not") return { expression, kind: "not", part: parse(args[0]) };
  if (operator === "$cond") {
    const operands = isDocument(operand) ? [operand.if, operand.then, operand.else] : args;
    const [test, whenMet, otherwise] = operands.map(parse);
    if (test && whenMet && otherwise) return { expression, kind: "when", test, whenMet, otherwise };
  }
  if (COMPARISON.test(operator) && args.length === 2)
    return { expression, kind: "compare", operator, sides: [{ expression: args[0] }, { expression: args[1] }] };
  return { expression, kind: "other" };
}

/** The parts of a filter `{ $expr }`. They must be the same objects each time, as they are the keys of `Computed`. */
export const parseExpr = memoize((filter: Document): Part => parse(filter.$expr));

export const isComputed = ({ expression }: Term): boolean =>
  !["", "$literal"].includes(readOperation(expression).operator);

const MOST_QUESTIONS = 200;

/** Puts an expression where its part stands: behind the tests that lead to it, and with the item that it is about. */
type Surround = (inner: unknown) => unknown;

const addGuard =
  (outer: Surround, guard: unknown): Surround =>
  (inner) =>
    outer({ $cond: [guard, inner, "$$REMOVE"] });

function atFailingItem(outer: Surround, { array, variable, firstFailing }: EveryItem): Surround {
  const ifAnyFails = addGuard(outer, { $gte: [firstFailing.expression, 0] });
  const vars = { [variable]: { $arrayElemAt: [array, firstFailing.expression] } };
  return (inner) => ifAnyFails({ $let: { vars, in: inner } });
}

/**
 * Each term that is worth knowing, with an expression that gives `{ value }` where the term is reached. A part of an
 * `$and` may rely on those before it, as a division does on a test for zero. With `inOrder`, it is reached only then.
 */
export function listQuestions(root: Part, inOrder: boolean): [Term, unknown][] {
  const questions: [Term, unknown][] = [];
  const visit = (part: Part, surround: Surround): void => {
    const ask = (term: Term, value: unknown) => questions.push([term, surround({ value })]);
    if (part !== root) ask(part, { $and: [part.expression] });
    switch (part.kind) {
      case "compare":
        for (const side of part.sides.filter(isComputed)) ask(side, side.expression);
        break;
      case "not":
        visit(part.part, surround);
        break;
      case "when":
        visit(part.test, surround);
        visit(part.whenMet, addGuard(surround, part.test.expression));
        visit(part.otherwise, addGuard(surround, { $not: [part.test.expression] }));
        break;
      case "every": {
        const atItem = atFailingItem(surround, part);
        ask(part.firstFailing, part.firstFailing.expression);
        if (part.failingItem) questions.push([part.failingItem, atItem({ value: part.failingItem.expression })]);
        visit(part.test, atItem);
        break;
      }
      case "all":
      case "any":
        for (const [index, inner] of part.parts.entries()) {
          const earlier = part.parts.slice(0, index).map(({ expression }) => expression);
          const guard = part.kind === "all" ? { $and: earlier } : { $not: [{ $or: earlier }] };
          visit(inner, inOrder && index > 0 ? addGuard(surround, guard) : surround);
        }
    }
  };
  visit(root, (inner) => inner);
  return questions.length <= MOST_QUESTIONS ? questions : [];
}
