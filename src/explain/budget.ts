import type { MongoClient } from "mongodb";
import { Deadline, whenAborted, whenClosed } from "../mongo/server/deadline.js";
import { type Usage, WorkLimit } from "../mongo/work/work-limit.js";
import { DEFAULT_TIMEOUT_MS, type Settings } from "./options.js";

/** Reads end after this share of `timeoutMS`. The rest is for putting what is known into words. */
const SHARE_FOR_READS = 0.9;

/** How long we may keep the event loop at a time. Only `timeoutMS: 0` lifts that, as a slow network is no reason to. */
const STEP_MS = 100;

// Each stage stops once the call as a whole has computed for this long. A `timeoutMS` above the default raises them all.
// V8's threads for compiling and garbage collection can take as much CPU again.
const ERR_INFO_BRANCHES_UNTIL_MS = 80;
const EVIDENCE_UNTIL_MS = 400;
const CONCLUSIONS_UNTIL_MS = 450;
const WORDS_UNTIL_MS = 550;
const LEAST_FOR_WORDS_MS = 100;

/** Enough for the words of an ordinary refusal, which a cancelled call still gets. */
const WORDS_AFTER_CANCELLATION_MS = 50;

interface Circumstances {
  readonly client: MongoClient | undefined;
  /** The signal that the caller gave to the driver. */
  readonly signal?: AbortSignal;
  /** The application has asked for this work, as for a preview, which may then go on until `timeoutMS`. */
  readonly isAskedFor?: boolean;
}

/** All that explaining one call may cost. An earlier stage has to stop sooner, so that it cannot starve a later one. */
export class Budget {
  /** For reading, rebuilding and checking documents. */
  readonly evidence: Deadline;
  /** For comparing what was found with `errInfo`. */
  readonly conclusions: WorkLimit;
  /** For reading `errInfo`, without which nothing could be said. This work counts, but is never stopped. */
  readonly essentials: WorkLimit;
  /** The whole of `timeoutMS`. */
  readonly whole: Deadline;
  readonly #usage: Usage = { ms: 0 };
  readonly #timeoutMS: number;
  readonly #scale: number;

  constructor({ timeoutMS }: Settings, { client, signal, isAskedFor }: Circumstances) {
    this.#timeoutMS = timeoutMS;
    this.#scale = Math.max(timeoutMS / DEFAULT_TIMEOUT_MS, 1);
    const cancellations = [];
    if (client) cancellations.push(whenClosed(client));
    if (signal) cancellations.push(whenAborted(signal));
    const extraMS = isAskedFor ? DEFAULT_TIMEOUT_MS : 0;
    const evidenceWork = this.#createLimit(EVIDENCE_UNTIL_MS + extraMS);
    this.evidence = new Deadline(timeoutMS * SHARE_FOR_READS, cancellations, evidenceWork);
    this.conclusions = this.#createLimit(CONCLUSIONS_UNTIL_MS + extraMS);
    this.essentials = new WorkLimit(undefined, undefined, this.#usage, ERR_INFO_BRANCHES_UNTIL_MS * this.#scale);
    this.whole = new Deadline(timeoutMS, cancellations);
  }

  /** Wording gets what the other stages have left, and a tenth of `timeoutMS` even where the reads used it all. */
  startWording(): Deadline {
    const timeMS = Math.max(this.whole.leftMS, this.#timeoutMS * (1 - SHARE_FOR_READS));
    if (this.whole.isCancelled) return new Deadline(timeMS, [], new WorkLimit(STEP_MS, WORDS_AFTER_CANCELLATION_MS));
    const usedMS = this.#usage.ms / this.#scale;
    return new Deadline(timeMS, [], this.#createLimit(Math.max(WORDS_UNTIL_MS, usedMS + LEAST_FOR_WORDS_MS)));
  }

  #createLimit(untilMS: number): WorkLimit {
    const stepMS = Number.isFinite(this.#timeoutMS) ? STEP_MS : Number.POSITIVE_INFINITY;
    return new WorkLimit(stepMS, untilMS * this.#scale, this.#usage);
  }
}
