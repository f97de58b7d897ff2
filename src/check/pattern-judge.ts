import { compilePattern, type Pattern } from "../mongo/pattern/pattern.js";
import type { PatternQuestion } from "../mongo/server/patterns.js";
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
