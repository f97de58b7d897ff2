import type { MongoClient } from "mongodb";
import { whenAborted, whenClosed } from "../mongo/server/cancellation.js";
import { Deadline } from "../mongo/server/deadline.js";
import { WorkLimit } from "../mongo/work/work-limit.js";
import { DEFAULT_TIMEOUT_MS, type Settings } from "./options.js";

/** Reads end after this share of `timeoutMS`. The rest is for putting what is known into words. */
const SHARE_FOR_READS = 0.9;

// How long we may compute for one call, under the default `timeoutMS`. A longer one raises all of these alike.
const STEP_MS = 100;
const EVIDENCE_MS = 550;
const CONCLUSIONS_MS = 150;
const TOTAL_MS = 950;
const LEAST_FOR_WORDS_MS = 150;

/** Enough for the words of an ordinary refusal, which a cancelled call still gets. */
const WORDS_AFTER_CANCELLATION_MS = 30;

interface Circumstances {
  readonly client: MongoClient | undefined;
  /** That of the caller's own call. */
  readonly signal?: AbortSignal;
  /** The application has asked for this work, as for a preview, which may then go on until `timeoutMS`. */
  readonly isAskedFor?: boolean;
}

/** All that explaining one call may cost. Each stage has a part of its own, so an earlier one cannot starve a later. */
export class Budget {
  /** For reading, rebuilding and checking documents. */
  readonly evidence: Deadline;
  /** For reading `errInfo`, and comparing it with what was found. */
  readonly conclusions: WorkLimit;
  /** For any wait that does not give up by itself. */
  readonly whole: Deadline;
  readonly #evidenceWork: WorkLimit;
  readonly #timeoutMS: number;
  readonly #scale: number;

  constructor({ timeoutMS }: Settings, { client, signal, isAskedFor }: Circumstances) {
    this.#timeoutMS = timeoutMS;
    this.#scale = Math.max(timeoutMS / DEFAULT_TIMEOUT_MS, 1);
    const cancellations = [];
    if (client) cancellations.push(whenClosed(client));
    if (signal) cancellations.push(whenAborted(signal));
    this.#evidenceWork = this.#createLimit(isAskedFor ? DEFAULT_TIMEOUT_MS : EVIDENCE_MS);
    this.evidence = new Deadline(timeoutMS * SHARE_FOR_READS, cancellations, this.#evidenceWork);
    this.conclusions = this.#createLimit(CONCLUSIONS_MS);
    this.whole = new Deadline(timeoutMS, cancellations);
  }

  /** Wording gets what the other stages have left, and a tenth of `timeoutMS` even where the reads used it all. */
  startWording(): Deadline {
    const timeMS = Math.max(this.whole.leftMS, this.#timeoutMS * (1 - SHARE_FOR_READS));
    if (this.whole.isCancelled) return new Deadline(timeMS, [], new WorkLimit(WORDS_AFTER_CANCELLATION_MS, STEP_MS));
    const usedMS = (this.#evidenceWork.usedMS + this.conclusions.usedMS) / this.#scale;
    return new Deadline(timeMS, [], this.#createLimit(Math.max(TOTAL_MS - usedMS, LEAST_FOR_WORDS_MS)));
  }

  /** For what must be done even after the budget has run out. Only the length of each step is limited. */
  createLastResort(): WorkLimit {
    return this.#createLimit(Number.POSITIVE_INFINITY);
  }

  #createLimit(totalMS: number): WorkLimit {
    return new WorkLimit(totalMS * this.#scale, STEP_MS * this.#scale);
  }
}
