import type { Document } from "mongodb";
import { asksPresence, type Clause, type QueryClause, typeAliases } from "../../../check/clauses.js";
import { compareValues, orderKey } from "../../../mongo/bson/compare.js";
import { isNotANumber, toNumber } from "../../../mongo/bson/numbers.js";
import { isNumeric, typeOf } from "../../../mongo/bson/type.js";
import type { Formula, Formulas } from "./formula.js";

// With no server, a query is known only in part: some documents surely match it, some surely do not, and of those with
// an array on the way nothing is said.

export interface Sides {
  readonly matches: Formula;
  readonly fails: Formula;
}

/** What an operator makes of a value that is there, and whether it matches where there is none. */
interface OnValue extends Sides {
  readonly ifMissing: boolean;
}

const ORDERS: Readonly<Record<string, { side: 1 | -1; exclusive: boolean }>> = {
  $gte: { side: 1, exclusive: false },
  $gt: { side: 1, exclusive: true },
  $lte: { side: -1, exclusive: false },
  $lt: { side: -1, exclusive: true },
};

const isComparable = (value: unknown) =>
  /^(?:string|bool|null|date|objectId|binData)$/.test(typeOf(value)) || isNumeric(value);
const opposite = (known: OnValue | undefined) =>
  known && { matches: known.fails, fails: known.matches, ifMissing: !known.ifMissing };

export class QueryFormulas {
  /** Operators treat these in ways of their own. */
  readonly #ordinary: Formula;

  /** Under a collation, nothing is known of how texts compare. */
  constructor(
    private readonly formulas: Formulas,
    isCollated: boolean,
  ) {
    this.#ordinary = formulas.not(
      formulas.type("array", "undefined", "symbol", "regex", ...(isCollated ? ["string"] : [])),
    );
  }

  all(clauses: readonly Clause[]): Sides {
    const sides = clauses.map((clause) => this.of(clause));
    return {
      matches: this.formulas.all(sides.map(({ matches }) => matches)),
      fails: this.formulas.some(sides.map(({ fails }) => fails)),
    };
  }

  of(clause: Clause): Sides {
    const { formulas } = this;
    if (clause.kind === "schema") return this.#exactly(formulas.schema(clause.schema));
    const { keyword, field } = clause;
    const filters = clause.branches ?? clause.excluded;
    if (filters) {
      const branches = filters.map((clauses) => this.all(clauses));
      const some = formulas.some(branches.map(({ matches }) => matches));
      const none = formulas.all(branches.map(({ fails }) => fails));
      return keyword === "$or" ? { matches: some, fails: none } : { matches: none, fails: some };
    }
    const known = this.#onValue(clause);
    if (!known || field === undefined) return { matches: formulas.never, fails: formulas.never };
    const steps = field.split(".");
    return {
      matches: this.#at(steps, known.matches, known.ifMissing),
      fails: this.#at(steps, known.fails, !known.ifMissing),
    };
  }

  /** Whether all that matches one clause matches the other, whatever is stored in the field. */
  implies(one: QueryClause, other: QueryClause): boolean {
    if (orderKey(one.filter) === orderKey(other.filter)) return true;
    if (one.field === undefined || one.field !== other.field) return false;
    const listOf = ({ keyword, operand }: QueryClause) =>
      (/^\$n?in$/.test(keyword) ? (operand as unknown[]) : [operand]).map((value) => orderKey(value));
    const includes = (wide: QueryClause, narrow: QueryClause) =>
      listOf(narrow).every((key) => listOf(wide).includes(key));
    if (one.keyword === "$in" && other.keyword === "$in") return includes(other, one);
    if (one.keyword === "$nin" && other.keyword === "$nin") return includes(one, other);
    const [from, to] = [ORDERS[one.keyword], ORDERS[other.keyword]];
    const areAlike =
      [one, other].every(({ operand }) => isNumeric(operand) && !isNotANumber(operand)) ||
      [one, other].every(({ operand }) => typeOf(operand) === "date");
    if (!from || from.side !== to?.side || !areAlike) return false;
    const order = compareValues(one.operand, other.operand) * from.side;
    return order > 0 || (order === 0 && (from.exclusive || !to.exclusive));
  }

  #exactly(matches: Formula): Sides {
    return { matches, fails: this.formulas.not(matches) };
  }

  /** The documents that have such a value at this path, or with `orMissing` none at all. */
  #at([name, ...rest]: readonly string[], value: Formula, orMissing: boolean): Formula {
    const { formulas } = this;
    if (name === undefined) return value;
    const inner = this.#at(rest, value, orMissing);
    const below =
      rest.length === 0
        ? inner
        : formulas.all([orMissing ? formulas.not(formulas.type("array")) : formulas.type("object"), inner]);
    return formulas.all([formulas.field(name, below), ...(orMissing ? [] : [formulas.has(name)])]);
  }

  #ordinarily(matches: Formula, ifMissing = false, fails = this.formulas.not(matches)): OnValue {
    const [yes, no] = [matches, fails].map((side) => this.formulas.all([this.#ordinary, side])) as [Formula, Formula];
    return { matches: yes, fails: no, ifMissing };
  }

  #compared(operand: unknown, { side, exclusive }: { side: 1 | -1; exclusive: boolean }): OnValue | undefined {
    const { formulas } = this;
    if (isNumeric(operand) && !isNotANumber(operand)) {
      const number = formulas.type("number");
      const bound = formulas.rule("minimum", { kind: "bound", limit: operand, side, exclusive });
      return this.#ordinarily(formulas.all([number, bound]));
    }
    if (typeOf(operand) !== "date") return undefined;
    // No keyword orders dates, so a few that lie around the operand stand for both sides.
    const near = (...offsets: number[]) => offsets.map((offset) => new Date(Number(operand) + offset * side));
    const [inside, outside] = exclusive ? [near(1000, 1e10), near(0, -1000)] : [near(0, 1000, 1e10), near(-1000)];
    const matches = formulas.oneOf(inside);
    const fails = formulas.some([formulas.oneOf(outside), formulas.not(formulas.type("date"))]);
    return this.#ordinarily(matches, false, fails);
  }

  #onValue({ keyword, operand, field, filter, inner }: QueryClause): OnValue | undefined {
    if (field === undefined) return undefined;
    if (keyword !== "$not") return this.#operator(keyword, operand, filter[field]?.$options);
    const [only, other] = inner ?? [];
    return only?.kind === "query" && !other ? opposite(this.#onValue(only)) : undefined;
  }

  #operator(keyword: string, operand: unknown, options = ""): OnValue | undefined {
    const { formulas } = this;
    const order = ORDERS[keyword];
    if (order) return this.#compared(operand, order);
    switch (keyword) {
      case "$eq":
        return this.#operator("$in", [operand]);
      case "$in":
        return (operand as unknown[]).every(isComparable)
          ? this.#ordinarily(formulas.oneOf(operand as unknown[]), (operand as unknown[]).includes(null))
          : undefined;
      case "$ne":
      case "$nin":
        return opposite(this.#operator(keyword === "$ne" ? "$eq" : "$in", operand));
      case "$exists": {
        const present = { ...this.#exactly(formulas.always), ifMissing: false };
        return asksPresence(operand) ? present : opposite(present);
      }
      case "$type": {
        const types = formulas.type(...typeAliases(operand));
        return {
          matches: types,
          fails: formulas.all([formulas.not(types), formulas.not(formulas.type("array"))]),
          ifMissing: false,
        };
      }
      case "$size": {
        const between = (least: number, most: number) =>
          formulas.rule("maxItems", { kind: "size", of: "array", least, most });
        const size = formulas.all([
          between(toNumber(operand), Number.POSITIVE_INFINITY),
          between(0, toNumber(operand)),
        ]);
        return { ...this.#exactly(formulas.all([formulas.type("array"), size])), ifMissing: false };
      }
      case "$regex": {
        const { pattern = operand, options: flags = options } = operand as Document;
        const source = `${flags && `(?${flags})`}${pattern}`;
        return this.#ordinarily(
          formulas.all([formulas.type("string"), formulas.rule("pattern", { kind: "pattern", source })]),
        );
      }
      default:
        return undefined;
    }
  }
}
