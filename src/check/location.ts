import { inSchema, type Steps } from "../mongo/bson/fields.js";
import { type KeywordFacts, SERVER_KEYWORDS } from "../mongo/keywords.js";

/** One keyword on the way from the root of a `$jsonSchema` to a rule. */
export interface Segment {
  readonly keyword: string;
  /** Where the keyword holds several schemas: the name, pattern or index of the one that is taken. */
  readonly key?: string;
}

/** Where a rule or a schema stands in a validator. Keywords and names are kept apart, as a field may have any name. */
export interface Location {
  /** The path through the validator to a query operator or to a `$jsonSchema`. */
  readonly clause: Steps;
  /** The rest of the path, inside that `$jsonSchema`. For a rule, the last segment is its own keyword. */
  readonly segments: readonly Segment[];
  /** The whole path as an issue's `schemaPath`. It serves as a key, and is never taken apart again. */
  readonly pointer: string;
}

export const VALIDATOR: Location = { clause: [], segments: [], pointer: "#" };

/** The top-level `$jsonSchema`, which has the pointer `#`, as in Ajv. */
export const ROOT_SCHEMA: Location = { clause: ["$jsonSchema"], segments: [], pointer: "#" };

export function inQuery(parent: Location, ...steps: (string | number)[]): Location {
  const clause = [...parent.clause, ...steps.map(String)];
  return { clause, segments: [], pointer: inSchema(parent.pointer, ...steps) };
}

/** Most locations only serve as the parent of another, so the segments and the pointer are computed on first use. */
class ChildLocation implements Location {
  readonly clause: Steps;
  readonly #parent: Location;
  readonly #segment: Segment;
  #segments: readonly Segment[] | undefined;
  #pointer: string | undefined;

  constructor(parent: Location, segment: Segment) {
    this.clause = parent.clause;
    this.#parent = parent;
    this.#segment = segment;
  }

  get segments(): readonly Segment[] {
    this.#segments ??= [...this.#parent.segments, this.#segment];
    return this.#segments;
  }

  get pointer(): string {
    this.#pointer ??= inSchema(this.#parent.pointer, ...listSegmentSteps(this.#segment));
    return this.#pointer;
  }
}

/** A keyword of the schema at `parent`, or with `key` one of the schemas that the keyword holds. */
export function under(parent: Location, keyword: string, key?: string | number): Location {
  return new ChildLocation(parent, key === undefined ? { keyword } : { keyword, key: String(key) });
}

/** Joins `inner`, which starts at the root of a subschema, to `outer`, the location of that subschema. */
export function joined(outer: Location, inner: Location): Location {
  if (outer === ROOT_SCHEMA) return inner;
  const pointer = outer.pointer + inner.pointer.slice(1);
  return { clause: outer.clause, segments: [...outer.segments, ...inner.segments], pointer };
}

/** The segments that lead to the schema which holds a rule. */
export const segmentsToSchema = (rule: Location): readonly Segment[] => rule.segments.slice(0, -1);

export const listSegmentSteps = ({ keyword, key }: Segment): Steps => (key === undefined ? [keyword] : [keyword, key]);

/** The part of a value that a segment leads into. `undefined` where it stays at the same value. */
export const partEntered = ({ keyword }: Segment): KeywordFacts["enters"] => SERVER_KEYWORDS.get(keyword)?.enters;

/** The server reads a name with a dot in `properties` as a path. */
export const isDottedName = ({ keyword, key }: Segment): boolean => keyword === "properties" && !!key?.includes(".");
