import type { CodePoints } from "./code-points.js";
import { Unsupported } from "./tree.js";
import { ABOUT_ALL_CASED, type Estimate, inAnyCase } from "./unicode.js";

/** Keeps compiling quick, here and in both engines: enough for about a thousand plain characters. */
const MAX_COST = 12_000;

/** Reads a pattern from left to right, and keeps what has been learned about it. */
export class Scanner {
  #position = 0;
  #cost = 0;

  /** The letters of the inline flags that are on. */
  flags: ReadonlySet<string> = new Set();

  /** Between `\Q` and `\E`. */
  quoting = false;

  /** A text that holds one of these characters cannot be matched faithfully. */
  readonly doubts = new Set<CodePoints>();

  /** The letters of the shorthands seen outside brackets, with `N` for a dot. */
  readonly shorthands = new Set<string>();

  readonly negatedProperties = new Set<string>();

  constructor(readonly source: string) {}

  get done(): boolean {
    return this.#position >= this.source.length;
  }

  /** Whether a sticky expression matches here. */
  sees(expected: RegExp): boolean {
    expected.lastIndex = this.#position;
    return expected.test(this.source);
  }

  /** Moves past a match of a sticky expression, if there is one here. */
  match(expected: RegExp): RegExpExecArray | null {
    expected.lastIndex = this.#position;
    const match = expected.exec(this.source);
    if (match) this.#position = expected.lastIndex;
    return match;
  }

  take(expected: string): boolean {
    const isHere = this.source.startsWith(expected, this.#position);
    if (isHere) this.#position += expected.length;
    return isHere;
  }

  nextPoint(): number {
    const point = this.source.codePointAt(this.#position);
    if (point === undefined) throw new Unsupported();
    this.#position += point > 0xffff ? 2 : 1;
    return point;
  }

  /** Moves past a `\Q` or `\E`, if there is one here. */
  takeQuoteMark(): boolean {
    if (this.take("\\E")) this.quoting = false;
    else if (!this.quoting && this.take("\\Q")) this.quoting = true;
    else return false;
    return true;
  }

  charge(cost: number): void {
    this.#cost += cost;
    if (this.#cost > MAX_COST) throw new Unsupported();
  }

  trust({ set, doubtful }: Estimate): CodePoints {
    this.doubts.add(doubtful);
    return set;
  }

  /** What characters that are written out match, under the flags that are on. */
  literal(set: CodePoints): CodePoints {
    if (!this.flags.has("i")) return set;
    for (const [first, last] of set) this.charge(Math.min(last - first, ABOUT_ALL_CASED) / 10);
    return this.trust(inAnyCase(set));
  }
}
