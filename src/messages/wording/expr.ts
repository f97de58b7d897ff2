import type { Document } from "mongodb";
import { fieldsOf } from "../../check/clauses.js";
import { type Computed, isComputed, operationIn, type Part, partsOf, type Term } from "../../check/expr-parts.js";
import type { Violation } from "../../check/violation.js";
import { literal } from "../../mongo/bson/literal.js";
import { expressionValue } from "../../mongo/bson/paths.js";
import { isDocument } from "../../mongo/bson/type.js";
import type { Privacy } from "../privacy/privacy.js";
import { atMost } from "./phrases.js";
import { whereWords } from "./queries.js";
import { isCalculation, termWords } from "./terms.js";

/** For each comparison: what its left side must do, what it then is, and the comparison that is its opposite. */
const COMPARISONS: Readonly<Record<string, readonly [must: string, is: string, opposite: string]>> = {
  $eq: ["must equal", "is", "$ne"],
  $ne: ["must not equal", "is not", "$eq"],
  $gt: ["must be greater than", "is greater than", "$lte"],
  $gte: ["must be at least", "is at least", "$lt"],
  $lt: ["must be less than", "is less than", "$gte"],
  $lte: ["must be at most", "is at most", "$gt"],
  $in: ["must be among", "is among", "$nin"],
  $nin: ["must not be among", "is not among", "$in"],
};

const MOST_PARTS_SHOWN = 5;

const readsOf = ({ expression }: Term) => fieldsOf({ $expr: expression });

/** Words a broken `$expr`. With no `document`, it gives the rule alone. */
class ExprWriter {
  readonly reads = new Set<string>();

  constructor(
    private readonly violation: Violation,
    private readonly privacy: Privacy,
    private readonly document: Document | undefined,
    private readonly computed: Computed = new Map(),
  ) {}

  /** What a part that does not hold asks for. */
  demand(part: Part): string {
    if (part.kind === "all") {
      const broken = part.parts.filter((inner) => this.computed.get(inner) === false);
      return atMost(
        MOST_PARTS_SHOWN,
        (broken.length > 0 ? broken : part.parts).map((inner) => this.demand(inner)),
      ).join("; ");
    }
    if (part.kind === "any") return this.#demandOneOf(part.parts);
    if (part.kind === "when") {
      const isMet = this.computed.get(part.test) ?? part.whenMet.expression !== true;
      const branch = isMet ? part.whenMet : part.otherwise;
      const condition = this.#statement(part.test, !isMet);
      return branch.expression === false
        ? `it must not be that ${condition}`
        : `${this.demand(branch)} when ${condition}`;
    }
    const inner = part.kind === "not" ? part.part : part;
    if (inner.kind === "compare") return this.#comparison(inner, inner !== part, 0);
    return `${this.#term(inner, false)} must be ${inner === part ? "true" : "false"}${this.#facts(inner)}`;
  }

  /** "A is not so, or B" says that B must hold when A does. */
  #demandOneOf(parts: readonly Part[]): string {
    const [first, second, third] = parts;
    const isPremise = first?.kind === "not" || (first?.kind === "compare" && first.operator === "$ne");
    if (first && second && !third && isPremise) return `${this.demand(second)} when ${this.#statement(first, true)}`;
    return atMost(
      MOST_PARTS_SHOWN,
      parts.map((part) => this.demand(part)),
    ).join(", or else ");
  }

  #statement(part: Part, isNegated: boolean): string {
    if (part.kind === "not") return this.#statement(part.part, !isNegated);
    if (part.kind === "compare") return this.#comparison(part, isNegated, 1);
    if (part.kind === "all" || part.kind === "any")
      return part.parts
        .map((inner) => this.#statement(inner, isNegated))
        .join((part.kind === "all") === isNegated ? " or " : " and ");
    return `${this.#term(part, false)} is ${isNegated ? "false" : "true"}`;
  }

  #comparison({ operator, sides }: Part & { kind: "compare" }, isNegated: boolean, mood: 0 | 1): string {
    const [, , opposite = ""] = COMPARISONS[operator] ?? [];
    const verb = COMPARISONS[isNegated ? opposite : operator]?.[mood];
    // A condition that says what the value is need not give it again.
    const showsValues = verb !== "is";
    return `${this.#term(sides[0], showsValues)} ${verb} ${this.#term(sides[1], showsValues)}`;
  }

  #term(term: Term, showsValue: boolean): string {
    const reads = readsOf(term);
    for (const path of reads) this.reads.add(path);
    const words = termWords(term.expression);
    const isField = typeof term.expression === "string" && reads.length > 0;
    if (!showsValue || !this.document || !(isField || (isComputed(term) && this.computed.has(term)))) return words;
    const isHidden = (path: string) =>
      path === "" ||
      this.privacy.hides(path.split("."), true) ||
      this.violation.fields?.get(path)?.some(({ value, steps }) => this.privacy.hidesPartOf(value, steps));
    const value = isField ? expressionValue(this.document, (reads[0] as string).split(".")) : this.computed.get(term);
    if (value === undefined) return `${words} (missing)`;
    return `${words} (${reads.some(isHidden) ? "hidden" : `${isCalculation(term.expression) ? "= " : ""}${literal(value, 60)}`})`;
  }

  /** A part that is no comparison is followed by the fields that it reads. */
  #facts(part: Part): string {
    const fields = [...(this.violation.fields ?? [])].filter(([name]) => readsOf(part).includes(name));
    return this.document ? whereWords(new Map(fields), this.privacy) : "";
  }
}

export interface ExprWords {
  readonly rule: string;
  readonly message: string;
  readonly fields: string[];
}

/** The broken parts of an `$expr` as sentences, each side with its value. */
export function exprWords(
  violation: Violation,
  privacy: Privacy,
  document: Document | undefined,
): ExprWords | undefined {
  const { schema: filter, computed, thrown } = violation;
  if (!isDocument(filter) || thrown !== undefined) return undefined;
  const root = partsOf(filter);
  if (root.kind === "other" && operationIn(root.expression)) return undefined;
  const writer = new ExprWriter(violation, privacy, violation.fields && document, computed);
  const message = writer.demand(root);
  const rule = new ExprWriter(violation, privacy, undefined, computed).demand(root);
  return { rule, message, fields: [...writer.reads].filter((path) => path !== "") };
}
