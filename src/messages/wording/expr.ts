import type { Document } from "mongodb";
import { listExpressionFields, listReferences } from "../../check/clauses.js";
import type { Computed, EveryItem, Part, Term } from "../../check/expr-parts.js";
import { isComputed, isReference, parseExpr, readOperation } from "../../check/expr-parts.js";
import type { Violation } from "../../check/violation.js";
import { isIdentical } from "../../mongo/bson/compare.js";
import { expressionValue, type Found, valueAt, valuesAt } from "../../mongo/bson/fields.js";
import { literal } from "../../mongo/bson/literal.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { isDocument, isNumeric } from "../../mongo/bson/type.js";
import type { Privacy } from "../privacy/privacy.js";
import { enterLoop, findFailingPath, type ItemScope, itemName, NO_ITEMS } from "./item-scope.js";
import { whereWords } from "./queries.js";
import { all, any, must, not, type Phrase, type Requirement, type Verb, when } from "./requirement.js";
import { findItemPath, isCalculation, stripConversions, termWords } from "./terms.js";

const COMPARISONS: Readonly<Record<string, Verb>> = {
  $eq: "equal",
  $gt: "beAbove",
  $gte: "beAtLeast",
  $lt: "beBelow",
  $lte: "beAtMost",
  $in: "beAmong",
};

/** Turns the parts of a broken `$expr` into requirements, each side with its value. */
class ExprDescriber {
  /** These two collect the paths that the words so far have named. */
  readonly fields = new Set<string>();
  readonly itemFields = new Set<string>();

  constructor(
    private readonly privacy: Privacy,
    private readonly document: Document | undefined,
    private readonly computed: Computed = new Map(),
  ) {}

  /** What a part asks for, given that its result is not `wanted`. The parts inside it that hold are left out. */
  describeDemand(part: Part, wanted: boolean, scope: ItemScope): Requirement {
    switch (part.kind) {
      case "not":
        return this.describeDemand(part.part, !wanted, scope);
      case "all":
      case "any": {
        const describeParts = (parts: readonly Part[]) =>
          parts.map((inner) => this.describeDemand(inner, wanted, scope));
        const isOneEnough = (part.kind === "any") === wanted;
        if (isOneEnough) return any(describeParts(part.parts));
        const broken = part.parts.filter((inner) => this.computed.get(inner) === !wanted);
        return all(describeParts(broken.length > 0 ? broken : part.parts));
      }
      case "when": {
        const isMet = this.computed.get(part.test) ?? part.whenMet.expression !== wanted;
        const branch = isMet ? part.whenMet : part.otherwise;
        // The branch that was taken is a constant, so only another result of the test would help.
        if (branch.expression === !wanted) return this.describeDemand(part.test, !isMet, scope);
        const test = this.#describeTruth(part.test, scope);
        return when(isMet ? test : not(test), this.describeDemand(branch, wanted, scope));
      }
      case "every":
        if (wanted) return this.#describeFailingItem(part, scope);
        return this.#addFieldValues(not(this.#describeTruth(part, scope)), part.array, scope);
      default: {
        const statement = this.#describeTruth(part, scope);
        const demand = wanted ? statement : not(statement);
        return part.kind === "compare" ? demand : this.#addFieldValues(demand, part.expression, scope);
      }
    }
  }

  /** What is so where the part is true. */
  #describeTruth(part: Part, scope: ItemScope): Requirement {
    switch (part.kind) {
      case "not":
        return not(this.#describeTruth(part.part, scope));
      case "all":
        return all(part.parts.map((inner) => this.#describeTruth(inner, scope)));
      case "any":
        return any(part.parts.map((inner) => this.#describeTruth(inner, scope)));
      case "every": {
        const subject = this.#nameTerm(part.array, scope);
        const item = not(this.#describeTruth(part.test, this.#enterLoop(part, scope, undefined)));
        return { kind: "someItem", subject, item, isNegated: true };
      }
      case "compare": {
        const [left, right] = part.sides.map((side) =>
          this.#nameTerm(side.expression, scope, this.#describeResult(side, scope)),
        );
        const claim = must(COMPARISONS[part.operator] ?? "equal", right, left);
        return part.operator === "$ne" ? not(claim) : claim;
      }
      default:
        return must("beTrue", undefined, this.#nameTerm(part.expression, scope));
    }
  }

  /** For an item of a computed array, the message also names that array, and gives the item if it has no path. */
  #describeFailingItem(loop: EveryItem, scope: ItemScope): Requirement {
    // A loop over a missing array gives null.
    if (this.computed.get(loop.firstFailing) === null) {
      const result = this.#describeResult({ expression: loop.array }, scope);
      return must("be", "an array", this.#nameTerm(loop.array, scope, result));
    }
    const reads = this.#readFields(loop.array, scope);
    const path = scope.isLocated ? findFailingPath(loop, scope, this.computed, this.document, reads) : undefined;
    const requirement = this.describeDemand(loop.test, true, this.#enterLoop(loop, scope, path));
    const name = itemName(loop, scope.particular);
    const array = termWords(loop.array, scope.general);
    let detail = "";
    if (!isReference(loop.array)) detail = path ? `, as an item of ${array}` : ` for each ${name} of ${array}`;

    const item = loop.failingItem && this.computed.get(loop.failingItem);
    const mayShowValues = this.document && scope.isLocated && !this.#hidesAny(reads);
    const finding = mayShowValues && !path && item !== undefined ? `, where ${name} is ${literal(item, 100)}` : "";
    return detail || finding ? { kind: "report", requirement, detail, finding } : requirement;
  }

  #enterLoop(loop: EveryItem, scope: ItemScope, path: string | undefined): ItemScope {
    for (const field of listExpressionFields(loop.array)) this.fields.add(field);
    return enterLoop(loop, scope, path);
  }

  #nameTerm(expression: unknown, scope: ItemScope, value?: string): Phrase {
    for (const field of listExpressionFields(expression)) this.fields.add(field);
    if (scope.isLocated) for (const path of listItemFields(expression, scope)) this.itemFields.add(path);
    const general = termWords(expression, scope.general);
    return { general, particular: termWords(expression, scope.particular), value };
  }

  /** What each path that an expression reads holds. */
  #readFields(expression: unknown, scope: ItemScope): Map<string, Found[]> {
    const paths = [...listExpressionFields(expression), ...(scope.isLocated ? listItemFields(expression, scope) : [])];
    return new Map(paths.map((path) => [path, valuesAt(this.document, path)]));
  }

  #readReference(reference: string, scope: ItemScope): unknown {
    const [variable = "", ...rest] = reference.split(".");
    const item = scope.particular.get(variable);
    if (item !== undefined) return expressionValue(valueAt(this.document, item.split(".")), rest);
    return expressionValue(this.document, (listExpressionFields(reference)[0] ?? "").split("."));
  }

  /** The text in the brackets after a term, such as "missing" or "= 701". */
  #describeResult(term: Term, scope: ItemScope): string | undefined {
    const { expression } = term;
    if (!this.document) return undefined;
    const reads = this.#readFields(expression, scope);
    const isRead = isReference(expression) && reads.size > 0;
    const isKnown = isComputed(term) && scope.isLocated && this.computed.has(term);
    if (!isRead && !isKnown) return undefined;
    const value = isRead ? this.#readReference(expression, scope) : this.computed.get(term);
    if (value === undefined) return "missing";
    if (this.#hidesAny(reads)) return "hidden";
    const prefix = isCalculation(expression) ? "= " : this.#describeStoredValue(expression, value, scope);
    return prefix + literal(value, 60);
  }

  /** The words of `$ifNull` or a conversion name the field alone, which may hold something other than the result. */
  #describeStoredValue(expression: unknown, result: unknown, scope: ItemScope): string {
    const reference = stripConversions(expression);
    if (reference === expression || !isReference(reference) || this.#readFields(reference, scope).size === 0) return "";
    const stored = this.#readReference(reference, scope);
    if (stored === undefined) return "missing, taken as ";
    const isSame = isNumeric(stored) ? toNumber(stored) === toNumber(result) : isIdentical(stored, result);
    return isSame ? "" : `${literal(stored, 60)}, taken as `;
  }

  #hidesAny(reads: ReadonlyMap<string, readonly Found[]>): boolean {
    return [...reads].some(([path, values]) => {
      if (path === "" || this.privacy.hides(path.split("."), true)) return true;
      return values.some(({ value, steps }) => this.privacy.hidesPartOf(value, steps));
    });
  }

  /** A part that is no comparison is followed by the fields that it reads. */
  #addFieldValues(requirement: Requirement, expression: unknown, scope: ItemScope): Requirement {
    if (!this.document) return requirement;
    return { kind: "report", requirement, finding: whereWords(this.#readFields(expression, scope), this.privacy) };
  }
}

function listItemFields(expression: unknown, scope: ItemScope): string[] {
  return listReferences(expression).flatMap((reference) => findItemPath(reference, scope.particular) ?? []);
}

export interface BrokenExpr {
  readonly requirement: Requirement;
  /** The fields that the broken parts read, as the validator names them. */
  readonly fields: string[];
  /** The fields that they read in the items that failed, such as `lines.2.qty`. */
  readonly itemFields: string[];
}

/** What the broken parts of an `$expr` ask for, if it can be taken apart. */
export function describeBrokenExpr(
  violation: Violation,
  privacy: Privacy,
  document: Document | undefined,
): BrokenExpr | undefined {
  const { schema: filter, computed, thrown } = violation;
  if (!isDocument(filter) || thrown !== undefined) return undefined;
  const root = parseExpr(filter);
  if (root.kind === "other" && readOperation(root.expression).operator !== "") return undefined;
  const describer = new ExprDescriber(privacy, violation.fields && document, computed);
  const requirement = describer.describeDemand(root, true, NO_ITEMS);
  const fields = [...describer.fields].filter((path) => path !== "");
  return { requirement, fields, itemFields: [...describer.itemFields] };
}
