import { isRunningLow, runAndKeep } from "../mongo/work/meter.js";
import { PatternJudge } from "./pattern-judge.js";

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
export function lazily<Value>(compile: () => Value): () => Value {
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
