import { compilePattern, type Pattern } from "../mongo/pattern/pattern.js";
import type { PatternQuestion } from "../mongo/server/patterns.js";
import { isRunningLow, runAndKeep } from "../mongo/work/meter.js";
import type { UncheckedRule } from "./violation.js";

/** The server's verdicts, by pattern and then by text. */
export type PatternAnswers = Map<string, Map<string, boolean>>;

/** What a check reads of them. */
export interface PatternVerdicts {
  get(pattern: string): { get(text: string): boolean | undefined } | undefined;
}

/** What one synchronous check could not settle about patterns. */
export interface OpenPatterns {
  readonly questions: PatternQuestion[];
  readonly unchecked: Set<UncheckedRule>;
}

/** Lets a synchronous check use the server's verdicts: it notes its questions, and is run again with the answers. */
export class PatternJudge {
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
      const verdict =
        this.#answers && pattern.needsServer(text) ? this.#answers.get(source)?.get(text) : pattern.test(text);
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
export interface Collecting {
  /** The violations that are kept of one loop over items or names. A `surplus` stands for the others. */
  readonly mostPerLoop: number;
  /** Whether the loop goes on to count the others, for as long as there is time. */
  readonly countsRest: boolean;
}

export const COLLECT_ALL: Collecting = { mostPerLoop: Number.POSITIVE_INFINITY, countsRest: true };

/** What a compiled check reads as it runs. Checks are synchronous, so it is set before each one. */
export class Run {
  readonly patterns = new PatternJudge();
  collecting = COLLECT_ALL;

  /** Whether a loop that has kept enough is to end here. It has failed in any case. */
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
