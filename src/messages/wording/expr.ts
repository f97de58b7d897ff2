import type { Document } from "mongodb";
import { fieldsOfExpression, listReferences } from "../../check/clauses.js";
import {
  type Computed,
  type EveryItem,
  isComputed,
  isReference,
  type Part,
  parseExpr,
  readOperation,
  type Term,
} from "../../check/expr-parts.js";
import type { Violation } from "../../check/violation.js";
import { isIdentical } from "../../mongo/bson/equality.js";
import { literal } from "../../mongo/bson/literal.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { expressionValue, type Found, valueAt, valuesAt } from "../../mongo/bson/paths.js";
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
class ExprReader {
  readonly fields = new Set<string>();
  readonly itemFields = new Set<string>();

  constructor(
    private readonly privacy: Privacy,
    private readonly document: Document | undefined,
    private readonly computed: Computed = new Map(),
  ) {}

  /** What a part asks for that did not come to `wanted`. What in it is as it should be is left out. */
  demand(part: Part, wanted: boolean, scope: ItemScope): Requirement {
    switch (part.kind) {
      case "not":
        return this.demand(part.part, !wanted, scope);
      case "all":
      case "any": {
        const describeParts = (parts: readonly Part[]) => parts.map((inner) => this.demand(inner, wanted, scope));
        if ((part.kind === "any") === wanted) return any(describeParts(part.parts));
        const broken = part.parts.filter((inner) => this.computed.get(inner) === !wanted);
        return all(describeParts(broken.length > 0 ? broken : part.parts));
      }
      case "when": {
        const isMet = this.computed.get(part.test) ?? part.whenMet.expression !== wanted;
        const branch = isMet ? part.whenMet : part.otherwise;
        if (branch.expression === !wanted) return this.demand(part.test, !isMet, scope);
        const test = this.#statement(part.test, scope);
        return when(isMet ? test : not(test), this.demand(branch, wanted, scope));
      }
      case "every":
        if (wanted) return this.#ofFailingItem(part, scope);
        return this.#withFacts(not(this.#statement(part, scope)), part.array, scope);
      default: {
        const statement = this.#statement(part, scope);
        const demand = wanted ? statement : not(statement);
        return part.kind === "compare" ? demand : this.#withFacts(demand, part.expression, scope);
      }
    }
  }

  #statement(part: Part, scope: ItemScope): Requirement {
    switch (part.kind) {
      case "not":
        return not(this.#statement(part.part, scope));
      case "all":
        return all(part.parts.map((inner) => this.#statement(inner, scope)));
      case "any":
        return any(part.parts.map((inner) => this.#statement(inner, scope)));
      case "every": {
        const subject = this.#phrase(part.array, scope);
        const item = not(this.#statement(part.test, this.#enter(part, scope, undefined)));
        return { kind: "someItem", subject, item, isNegated: true };
      }
      case "compare": {
        const [left, right] = part.sides.map((side) => this.#phrase(side.expression, scope, this.#value(side, scope)));
        const claim = must(COMPARISONS[part.operator] ?? "equal", right, left);
        return part.operator === "$ne" ? not(claim) : claim;
      }
      default:
        return must("beTrue", undefined, this.#phrase(part.expression, scope));
    }
  }

  /** An item of a computed array is told with that array, and with its value where it has no path. */
  #ofFailingItem(loop: EveryItem, scope: ItemScope): Requirement {
    // Over no array, a loop gives null.
    if (this.computed.get(loop.firstFailing) === null)
      return must("be", "an array", this.#phrase(loop.array, scope, this.#value({ expression: loop.array }, scope)));
    const reads = this.#reads(loop.array, scope);
    const path = scope.isLocated ? findFailingPath(loop, scope, this.computed, this.document, reads) : undefined;
    const requirement = this.demand(loop.test, true, this.#enter(loop, scope, path));
    const name = itemName(loop, scope.particular);
    const array = termWords(loop.array, scope.general);
    let detail = "";
    if (!isReference(loop.array)) detail = path ? `, as an item of ${array}` : ` for each ${name} of ${array}`;

    const item = loop.failingItem && this.computed.get(loop.failingItem);
    const showsItem = !path && item !== undefined && this.document && scope.isLocated && !this.#hidesAny(reads);
    const finding = showsItem ? `, where ${name} is ${literal(item, 100)}` : "";
    return detail || finding ? { kind: "report", requirement, detail, finding } : requirement;
  }

  #enter(loop: EveryItem, scope: ItemScope, path: string | undefined): ItemScope {
    for (const field of fieldsOfExpression(loop.array)) this.fields.add(field);
    return enterLoop(loop, scope, path);
  }

  #phrase(expression: unknown, scope: ItemScope, value?: string): Phrase {
    for (const field of fieldsOfExpression(expression)) this.fields.add(field);
    if (scope.isLocated) for (const path of listItemFields(expression, scope)) this.itemFields.add(path);
    return {
      general: termWords(expression, scope.general),
      particular: termWords(expression, scope.particular),
      value,
    };
  }

  /** What each path that an expression reads holds. */
  #reads(expression: unknown, scope: ItemScope): Map<string, Found[]> {
    const paths = [...fieldsOfExpression(expression), ...(scope.isLocated ? listItemFields(expression, scope) : [])];
    return new Map(paths.map((path) => [path, valuesAt(this.document, path)]));
  }

  #referenceValue(reference: string, scope: ItemScope): unknown {
    const [variable = "", ...rest] = reference.split(".");
    const item = scope.particular.get(variable);
    if (item !== undefined) return expressionValue(valueAt(this.document, item.split(".")), rest);
    return expressionValue(this.document, (fieldsOfExpression(reference)[0] ?? "").split("."));
  }

  #value(term: Term, scope: ItemScope): string | undefined {
    const { expression } = term;
    if (!this.document) return undefined;
    const reads = this.#reads(expression, scope);
    const isRead = isReference(expression) && reads.size > 0;
    const isKnown = isComputed(term) && scope.isLocated && this.computed.has(term);
    if (!isRead && !isKnown) return undefined;
    const value = isRead ? this.#referenceValue(expression, scope) : this.computed.get(term);
    if (value === undefined) return "missing";
    if (this.#hidesAny(reads)) return "hidden";
    return `${isCalculation(expression) ? "= " : this.#storedInstead(expression, value, scope)}${literal(value, 60)}`;
  }

  /** The words of `$ifNull` or a conversion name the field alone, which may hold something other than the result. */
  #storedInstead(expression: unknown, result: unknown, scope: ItemScope): string {
    const reference = stripConversions(expression);
    if (reference === expression || !isReference(reference) || this.#reads(reference, scope).size === 0) return "";
    const stored = this.#referenceValue(reference, scope);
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
  #withFacts(requirement: Requirement, expression: unknown, scope: ItemScope): Requirement {
    if (!this.document) return requirement;
    return { kind: "report", requirement, finding: whereWords(this.#reads(expression, scope), this.privacy) };
  }
}

function listItemFields(expression: unknown, scope: ItemScope): string[] {
  return listReferences(expression).flatMap((reference) => findItemPath(reference, scope.particular) ?? []);
}

export interface BrokenExpr {
  readonly requirement: Requirement;
  /** The fields that the broken parts read, as the validator names them. */
  readonly fields: string[];
  /** What they read of the items that failed, such as `lines.2.qty`. */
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
  if (root.kind === "other" && readOperation(root.expression)) return undefined;
  const reader = new ExprReader(privacy, violation.fields && document, computed);
  const requirement = reader.demand(root, true, NO_ITEMS);
  return { requirement, fields: [...reader.fields].filter((path) => path !== ""), itemFields: [...reader.itemFields] };
}
