import type { Document } from "mongodb";
import { setField } from "../../../mongo/bson/fields.js";
import { samplesOf } from "../../../mongo/pattern/samples.js";
import { groupBy } from "../../../util/lists.js";
import { covers } from "./evaluate.js";
import type { Formula, RuleOf } from "./formula.js";
import { type Demands, firstOf, NONE, type SearchResult, unknown, within } from "./outcome.js";

type Wide = RuleOf<"matching" | "others">;
/** The fields that have to be there, each with what it has to keep beyond the object's rules. */
type Needed = ReadonlyMap<string, readonly Formula[]>;

const MOST_FIELDS_ADDED = 500;

const needing = (needed: Needed, name: string, ...goals: Formula[]): Needed =>
  new Map(needed).set(name, [...(needed.get(name) ?? []), ...goals]);

class ObjectSearch {
  readonly #wide: readonly Wide[];
  readonly #absent: ReadonlySet<string>;
  readonly #fields: ReadonlyMap<string, RuleOf<"field">[]>;
  /** Every name that a rule has. All others are alike, but for the patterns that they match. */
  readonly #named: ReadonlySet<string>;
  readonly #sources: readonly string[];

  constructor(private readonly demands: Demands) {
    const both = <Kind extends "has" | "field" | "matching" | "others">(...kinds: Kind[]) => [
      ...demands.of("kept", ...kinds),
      ...demands.of("broken", ...kinds),
    ];
    this.#wide = demands.of("kept", "matching", "others");
    this.#absent = new Set(demands.of("broken", "has").map(({ name }) => name));
    this.#fields = groupBy(demands.of("kept", "field"), ({ name }) => name);
    this.#named = new Set([
      ...both("has", "field").map(({ name }) => name),
      ...both("others").flatMap(({ names }) => names),
    ]);
    const ownSources = both("matching").map(({ source }) => source);
    this.#sources = [...new Set([...ownSources, ...both("others").flatMap(({ sources }) => sources)])];
  }

  solve(): SearchResult {
    const { demands } = this;
    const needed = new Map<string, Formula[]>(demands.of("kept", "has").map(({ name }) => [name, []]));
    for (const { name, inner } of demands.of("broken", "field"))
      needed.set(name, [...(needed.get(name) ?? []), demands.formulas.not(inner)]);
    return this.#breaking(demands.of("broken", "matching", "others"), needed);
  }

  #valueOf(name: string, extra: readonly Formula[] = []): SearchResult {
    if (this.#absent.has(name)) return NONE;
    const wide = this.#wide.filter((rule) => covers(rule, name) === true);
    const goals = [...(this.#fields.get(name) ?? []), ...wide].map(({ inner }) => inner);
    return within(name, this.demands.solve([...goals, ...extra]));
  }

  #newNames(count: number): string[] {
    const plain: string[] = [];
    for (let number = 0; plain.length < count; number++) {
      if (!this.#named.has(`other${number || ""}`)) plain.push(`other${number || ""}`);
    }
    const matching = this.#sources.flatMap((source) =>
      [1, 3, 6].flatMap((length) => [...new Set(samplesOf(source.replace(/^\(\*UTF8?\)/, ""), length))].slice(0, 4)),
    );
    const odd = this.#sources.length > 0 ? ["a", "Z", "1", "_"] : [];
    return [...new Set([...plain, ...matching, ...odd])].filter(
      (name) => !this.#named.has(name) && /^[^$.\0][^.\0]*$/.test(name),
    );
  }

  /** What a field of no known name keeps for sure, given that this rule is about it. */
  #surelyFor(rule: Wide): Formula[] {
    const isSure = (kept: Wide) => {
      if (kept.kind === "matching") return rule.kind === "matching" && kept.source === rule.source;
      return kept.sources.every((source) => rule.kind === "others" && rule.sources.includes(source));
    };
    return this.#wide.filter(isSure).map(({ inner }) => inner);
  }

  /** Each broken rule about many fields needs one field that breaks it. */
  #breaking([rule, ...rest]: readonly Wide[], needed: Needed): SearchResult {
    if (!rule) return this.#fill(needed);
    const goal = this.demands.formulas.not(rule.inner);
    const attempt = (name: string) => {
      const isCovered = covers(rule, name);
      if (isCovered === false || this.#valueOf(name, [goal]) === NONE) return NONE;
      return isCovered ? this.#breaking(rest, needing(needed, name, goal)) : unknown(rule.keyword);
    };
    const mayBeNew = this.demands.solve([...this.#surelyFor(rule), goal]) !== NONE;
    const names = [...this.#named, ...(mayBeNew ? this.#newNames(this.#unnamedIn(needed) + 1) : [])];
    const outcome = firstOf(names, attempt);
    // Samples do not stand for all the names that a pattern matches.
    return outcome === NONE && mayBeNew && this.#sources.length > 0 ? unknown(rule.keyword) : outcome;
  }

  #unnamedIn(needed: Needed): number {
    return [...needed.keys()].filter((name) => !this.#named.has(name)).length;
  }

  #fill(needed: Needed): SearchResult {
    const [least, most] = this.demands.sizes();
    if (Math.max(least, needed.size) > most) return NONE;
    // Those with a broken rule come first, as they are the likeliest to have no value.
    const outcomes = new Map<string, SearchResult>();
    for (const [name, extra] of [...needed].sort(([, left], [, right]) => right.length - left.length)) {
      outcomes.set(name, this.#valueOf(name, extra));
      if (outcomes.get(name) === NONE) return NONE;
    }
    const document: Document = {};
    for (const name of needed.keys()) {
      const outcome = outcomes.get(name) as SearchResult;
      if (outcome.kind !== "found") return outcome;
      setField(document, name, outcome.value);
    }
    return least > MOST_FIELDS_ADDED ? unknown("maxProperties") : this.#padded(document, least);
  }

  #padded(document: Document, least: number): SearchResult {
    let [size, isComplete] = [Object.keys(document).length, this.#sources.length === 0];
    for (const name of size < least ? [...this.#named, ...this.#newNames(least)] : []) {
      if (size >= least) break;
      const outcome = Object.hasOwn(document, name) ? NONE : this.#valueOf(name);
      isComplete &&= outcome.kind !== "unknown";
      if (outcome.kind !== "found") continue;
      setField(document, name, outcome.value);
      size++;
    }
    if (size < least && isComplete) return NONE;
    return this.demands.pick([document, { ...document, other: null }], false);
  }
}

export const solveObject = (demands: Demands): SearchResult => new ObjectSearch(demands).solve();
