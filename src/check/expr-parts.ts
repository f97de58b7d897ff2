import type { Document } from "mongodb";
import { isDocument } from "../mongo/bson/type.js";

/** An aggregation expression, of which the server can be asked the value. */
export interface Term {
  readonly expression: unknown;
}

/** An `$expr`, taken apart as far as its logic goes. */
export type Part = Term &
  (
    | { readonly kind: "all" | "any"; readonly parts: readonly Part[] }
    | { readonly kind: "not"; readonly part: Part }
    | { readonly kind: "when"; readonly test: Part; readonly whenMet: Part; readonly otherwise: Part }
    | { readonly kind: "compare"; readonly operator: string; readonly sides: readonly [Term, Term] }
    | { readonly kind: "other" }
  );

/** What the server computed for one document: whether each part holds, and the value of each computed side. */
export type Computed = ReadonlyMap<Term, unknown>;

const COMPARISON = /^\$(?:eq|ne|gte?|lte?|in)$/;

export function operationIn(expression: unknown): [operator: string, operand: unknown] | undefined {
  const entries = isDocument(expression) ? Object.entries(expression) : [];
  return entries.length === 1 && entries[0]?.[0].startsWith("$") ? entries[0] : undefined;
}

function parse(expression: unknown): Part {
  const [operator = "", operand] = operationIn(expression) ?? [];
  const args: unknown[] = Array.isArray(operand) ? operand : [operand];
  if (operator === "$and" || operator === "$or")
    return { expression, kind: operator === "$and" ? "all" : "any", parts: args.map(parse) };
  if (operator === "$not") return { expression, kind: "not", part: parse(args[0]) };
  if (operator === "$cond") {
    const [test, whenMet, otherwise] = (isDocument(operand) ? [operand.if, operand.then, operand.else] : args).map(
      parse,
    );
    if (test && whenMet && otherwise) return { expression, kind: "when", test, whenMet, otherwise };
  }
  if (COMPARISON.test(operator) && args.length === 2)
    return { expression, kind: "compare", operator, sides: [{ expression: args[0] }, { expression: args[1] }] };
  return { expression, kind: "other" };
}

const parsed = new WeakMap<Document, Part>();

/** The parts of a filter `{ $expr }`. They are the same objects each time, as they are the keys of what is computed. */
export function partsOf(filter: Document): Part {
  const root = parsed.get(filter) ?? parse(filter.$expr);
  parsed.set(filter, root);
  return root;
}

export const isComputed = ({ expression }: Term): boolean => {
  const [operator = "$literal"] = operationIn(expression) ?? [];
  return operator !== "$literal";
};

const MOST_QUESTIONS = 200;

/**
 * Each term that is worth knowing, with an expression that gives `{ value }` where the term is reached. A part of an
 * `$and` may rely on those before it, as a division does on a test for zero. With `inOrder`, it is reached only then.
 */
export function questionsOf(root: Part, inOrder: boolean): [Term, unknown][] {
  const questions: [Term, unknown][] = [];
  const ask = (term: Term, value: unknown, guards: unknown[]) =>
    questions.push([term, guards.reduceRight((inner, guard) => ({ $cond: [guard, inner, "$$REMOVE"] }), { value })]);
  const visit = (part: Part, guards: unknown[]): void => {
    if (part !== root) ask(part, { $and: [part.expression] }, guards);
    if (part.kind === "compare") for (const side of part.sides.filter(isComputed)) ask(side, side.expression, guards);
    if (part.kind === "not") visit(part.part, guards);
    if (part.kind === "when") {
      visit(part.test, guards);
      visit(part.whenMet, [...guards, part.test.expression]);
      visit(part.otherwise, [...guards, { $not: [part.test.expression] }]);
    }
    if (part.kind !== "all" && part.kind !== "any") return;
    for (const [index, inner] of part.parts.entries()) {
      const earlier = part.parts.slice(0, index).map(({ expression }) => expression);
      const guard = part.kind === "all" ? { $and: earlier } : { $not: [{ $or: earlier }] };
      visit(inner, inOrder && index > 0 ? [...guards, guard] : guards);
    }
  };
  visit(root, []);
  return questions.length <= MOST_QUESTIONS ? questions : [];
}
