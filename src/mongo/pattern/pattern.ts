import { checkTime, spend } from "../work/meter.js";
import { boundOf, longestAffordable } from "./backtracking.js";
import { linearMatcher, type Matcher } from "./linear.js";
import { anyOf, singleRunMatcher, toRegExp } from "./native.js";
import { type Parsed, parse } from "./parse.js";
import { matchesWithin } from "./server-limits.js";
import { type Group, isAnchored } from "./tree.js";

/** A `pattern`, matched as the server's PCRE does, and never for long. */
export interface Pattern {
  /** The verdict, or undefined where it cannot be had faithfully and quickly here. */
  test(text: string): boolean | undefined;
  /** Whether `test` has no verdict, or finds a match that the server may give up on at one of its limits. */
  needsServer(text: string): boolean;
  /** As `test`, but with no verdict for a match that the server may give up on. */
  testAsServer(text: string): boolean | undefined;
}

/** Some milliseconds of backtracking, and too few steps to fill the 64 MB stack that V8 has for it. */
const NATIVE_STEPS = 3_000_000;

/** A match of up to this many steps is counted as work. After a longer one, only the clock can tell. */
const QUICK_STEPS = 3000;
const QUICK_TICKS = 10;

/** The server reports no match after 200,000 steps from one position, or at a depth of 4,000. These leave a margin. */
const SERVER_STEPS = 150_000;
const SERVER_DEPTH = 3500;

/** For a match that is tried step by step. Its depth is also bounded by JavaScript's stack. */
const SURE_LIMITS = { steps: 50_000, depth: 1000 };

const UNDECIDED: Pattern = { test: () => undefined, needsServer: () => true, testAsServer: () => undefined };

class CompiledPattern implements Pattern {
  readonly #root: Group;
  readonly #native: RegExp;
  readonly #linear: Matcher;
  readonly #doubtful: RegExp | undefined;
  readonly #longestQuick: number;
  readonly #longestNative: number;
  /** Up to this length there is a verdict, and it is the server's. */
  readonly #longestCertain: number;
  readonly #longestOnServer: number;

  constructor({ root, doubtful }: Parsed) {
    const singleRun = singleRunMatcher(root);
    const bound = boundOf(root);
    const starts = isAnchored(root) ? () => 1 : (length: number) => length + 1;
    const suitsNative = (length: number) => starts(length) * bound(length).steps <= NATIVE_STEPS;
    const suitsServer = (length: number) => {
      const { steps, depth } = bound(length);
      return steps <= SERVER_STEPS && depth <= SERVER_DEPTH;
    };
    this.#root = root;
    this.#native = toRegExp(root);
    this.#linear = singleRun ?? linearMatcher(root);
    this.#doubtful = doubtful.length > 0 ? anyOf(doubtful) : undefined;
    this.#longestQuick = longestAffordable((length) => starts(length) * bound(length).steps <= QUICK_STEPS);
    this.#longestNative = longestAffordable(suitsNative);
    this.#longestOnServer = singleRun ? Infinity : longestAffordable(suitsServer);
    this.#longestCertain = Math.min(this.#longestNative, this.#longestOnServer);
  }

  test(text: string): boolean | undefined {
    if (text.length > this.#longestQuick) checkTime();
    else spend(QUICK_TICKS);
    if (this.#doubtful?.test(text)) return undefined;
    return text.length <= this.#longestNative ? this.#native.test(text) : this.#linear(text);
  }

  needsServer(text: string): boolean {
    if (text.length <= this.#longestCertain) return this.#doubtful?.test(text) ?? false;
    // The server's limits can only turn a match into a failure.
    const verdict = this.test(text);
    return verdict === undefined || (verdict && text.length > this.#longestOnServer);
  }

  testAsServer(text: string): boolean | undefined {
    const verdict = this.test(text);
    if (!verdict || text.length <= this.#longestOnServer) return verdict;
    return matchesWithin(this.#root, text, SURE_LIMITS) || undefined;
  }
}

/** Never throws: a pattern that is invalid, or that only the server can match, has no verdict for any text. */
export function compilePattern(source: string): Pattern {
  try {
    return new CompiledPattern(parse(source));
  } catch {
    return UNDECIDED;
  }
}
