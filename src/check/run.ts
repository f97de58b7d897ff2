import { PatternJudge } from "./pattern-judge.js";

/** Thrown through a check that has spent its turn on compiling. What it compiled is kept for the next attempt. */
export class TurnOver extends Error {
  override readonly name = "TurnOver";
}

/** What a compiled check reads as it runs. Checks are synchronous, so it is set before each one. */
export class Run {
  readonly patterns = new PatternJudge();
  /** Violations kept for the items of one array. Keeping a million costs far more than finding them. */
  maxPerArray = Number.POSITIVE_INFINITY;
  #turnMS = Number.POSITIVE_INFINITY;
  #startedAt = 0;
  #compilingMS = 0;

  /** With `turnMS`, the check throws `TurnOver` rather than go on compiling for longer than that. */
  begin(maxPerArray: number, turnMS = Number.POSITIVE_INFINITY): void {
    this.maxPerArray = maxPerArray;
    this.#turnMS = turnMS;
    this.#compilingMS = 0;
    if (turnMS !== Number.POSITIVE_INFINITY) this.#startedAt = performance.now();
  }

  /** Compiles on first use, and remembers a failure too. */
  lazily<Value>(compile: () => Value): () => Value {
    let outcome: { value: Value } | { error: unknown } | undefined;
    return () => {
      outcome ??= this.#attempt(compile);
      if ("error" in outcome) throw outcome.error;
      return outcome.value;
    };
  }

  #attempt<Value>(compile: () => Value): { value: Value } | { error: unknown } {
    const start = performance.now();
    // The next attempt checks from the beginning, which must not cost more than the compiling that it puts off.
    const checkingMS = start - this.#startedAt - this.#compilingMS;
    if (this.#compilingMS > this.#turnMS && this.#compilingMS > checkingMS) throw new TurnOver();
    try {
      return { value: compile() };
    } catch (error) {
      return { error };
    } finally {
      this.#compilingMS += performance.now() - start;
    }
  }
}
