import { compilePattern, type Pattern } from "../mongo/pattern/pattern.js";
import type { PatternQuestion } from "../mongo/server/patterns.js";
import { isRunningLow, runAndKeep } from "../mongo/work/meter.js";
import { BoundedCache } from "../util/bounded-cache.js";
import { getOrCreate } from "../util/memoize.js";
import type { UncheckedRule } from "./violation.js";

/** The server's verdicts, by pattern and then by text. */
export type PatternAnswers = Map<string, Map<string, boolean>>;

/** The part of `PatternAnswers` that a check uses. */
export interface PatternVerdicts {
  get(pattern: string): { get(text: string): boolean | undefined } | undefined;
}

/** What one synchronous check could not settle about patterns. */
export interface OpenPatterns {
  readonly questions: PatternQuestion[];
  readonly unchecked: Set<UncheckedRule>;
}

/**
 * Matches patterns for a synchronous check. Where only the server can tell, it notes a question, and the check is
 * run again with the answer.
 */
export class PatternMatcher {
  /** Rises with each match that has no verdict. */
  undecidedCount = 0;
  #answers: PatternVerdicts | undefined;
  #open: OpenPatterns | undefined;

  /** Starts a check. Give `answers`, empty at first, where there is a server to ask. */
  begin(answers: PatternVerdicts | undefined): void {
    this.#answers = answers;
    this.#open = undefined;
    this.undecidedCount = 0;
  }

  /** Ends the check, and lets go of its texts. */
  end(): OpenPatterns | undefined {
    const open = this.#open;
    this.begin(undefined);
    return open;
  }

  matcher(source: string, rule: UncheckedRule): (text: string) => boolean | undefined {
    let pattern: Pattern | undefined;
    return (text) => {
      pattern ??= compilePattern(source);
      const answers = this.#answers;
      const verdict = answers && pattern.needsServer(text) ? answers.get(source)?.get(text) : pattern.test(text);
      if (verdict === undefined) {
        this.undecidedCount++;
        this.#open ??= { questions: [], unchecked: new Set() };
        this.#open.questions.push({ pattern: source, text });
        this.#open.unchecked.add(rule);
      }
      return verdict;
    };
  }
}

/** How much of a document's faults to collect. Keeping a million violations costs far more than finding them. */
export interface CollectionLimits {
  /** How many violations to keep from one loop over items or names. A `surplus` stands for the others. */
  readonly mostPerLoop: number;
  /** Whether the loop goes on to count the others, for as long as there is time. */
  readonly countsRest: boolean;
}

export const COLLECT_ALL: CollectionLimits = { mostPerLoop: Number.POSITIVE_INFINITY, countsRest: true };

/** What a compiled check reads as it runs. Checks are synchronous, so it is set before each one. */
export class CheckState {
  readonly patterns = new PatternMatcher();
  collecting = COLLECT_ALL;

  /** Whether a loop that has kept enough violations is to end here, without counting the rest. */
  stopsCounting(): boolean {
    return !this.collecting.countsRest || isRunningLow();
  }
}

/** Compiles on first use, and remembers a failure too. */
export function compileLazily<Value>(compile: () => Value): () => Value {
  let outcome: { value: Value } | { error: unknown } | undefined;
  const attempt = () => {
    try {
      return { value: compile() };
    } catch (error) {
      return { error };
    }
  };
  return () => {
    outcome ??= runAndKeep(attempt);
    if ("error" in outcome) throw outcome.error;
    return outcome.value;
  };
}

const compiledPatterns = new BoundedCache<Pattern>(500);

export const getPattern = (source: string): Pattern =>
  getOrCreate(compiledPatterns, source, () => compilePattern(source));
