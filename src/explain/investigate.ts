import { Deadline } from "../mongo/server/deadline.js";
import { Reader } from "../mongo/server/reader.js";
import { rememberedRules } from "../mongo/server/rules-cache.js";
import { meanwhile } from "../mongo/server/turns.js";
import { timeAtHand, withLookAtHand } from "./at-hand.js";
import { diagnose } from "./diagnose.js";
import type { Conclusion } from "./diagnosis.js";
import { type Evidence, firstEvidence, latestLook, type Need, type Subject } from "./evidence.js";
import { type Case, collectionUnder, FETCHERS, type Inquiry } from "./fetch-evidence.js";
import type { Settings } from "./options.js";
import { noteOn } from "./reason.js";
import type { CallContext, Target } from "./write.js";

/** The rest of `timeoutMS` is for putting what is known into words. */
const SHARE_FOR_READS = 0.9;

/** The time for the words of a call whose explanation began at `startedAt`. They get their share in any case. */
export function wordsDeadline(startedAt: number, { timeoutMS }: Settings): Deadline {
  return new Deadline(Math.max(startedAt + timeoutMS - performance.now(), timeoutMS * (1 - SHARE_FOR_READS)));
}

/** A large batch goes in steps, so that the first ones are finished if time runs out. */
const CASES_PER_TURN = 1000;

export interface Finding extends Case, Conclusion {}

interface OpenCase extends Case {
  /** Its subject's position. */
  readonly position: number;
  readonly need: Need;
}

/** A fault in `diagnose` costs the evidence that led to it, and not the explanation. */
function diagnoseSafely(subject: Subject, evidence: Evidence, settings: Settings): Need | Conclusion {
  try {
    return diagnose(subject, evidence, settings);
  } catch (error) {
    return diagnose(subject, { ...evidence, looks: [], interruption: noteOn(error, settings.privacy) }, settings);
  }
}

/** A scan can take all the time that is left, so it waits until nothing else is needed. */
function mostUrgent(open: ReadonlyMap<number, OpenCase>): OpenCase {
  for (const one of open.values()) if (one.need !== "scan") return one;
  return open.values().next().value as OpenCase;
}

/** The most urgent case, and those that the same reads can serve. */
function nextTurn(open: ReadonlyMap<number, OpenCase>): OpenCase[] {
  const first = mostUrgent(open);
  const turn: OpenCase[] = [];
  for (const one of open.values()) {
    if (one.need === first.need && latestLook(one.evidence)?.collection === latestLook(first.evidence)?.collection)
      turn.push(one);
    if (turn.length === CASES_PER_TURN) break;
  }
  return turn;
}

/** Each read gives up by itself at the reader's deadline, and so keeps what it has found. */
function inquiryInto(target: Target, subjects: readonly Subject[], call: CallContext, settings: Settings): Inquiry {
  const reads = new Deadline(settings.timeoutMS * SHARE_FOR_READS);
  // The application asked for a preview's reads, so they need not keep to a share of its pool.
  const isRationed = subjects[0]?.kind !== "proposed";
  const reader = new Reader(target.db, target.collectionName, reads, { isRationed });
  return { reader, call, settings, startedAt: performance.now() };
}

/**
 * The one loop: asks `diagnose` what each subject needs, and fetches that, until each has its conclusion. Whatever goes
 * wrong on the way becomes evidence too. Its first turn takes what is at hand, with no command, promise or timer.
 */
export async function investigate(
  subjects: readonly Subject[],
  target: Target | undefined,
  call: CallContext,
  settings: Settings,
): Promise<Finding[]> {
  const inquiry = target && inquiryInto(target, subjects, call, settings);
  const remembered = inquiry && collectionUnder(rememberedRules(inquiry.reader.db, inquiry.reader.namespace), inquiry);
  const firstTurn = timeAtHand(settings.timeoutMS * SHARE_FOR_READS);
  const findings: Finding[] = [];
  const open = new Map<number, OpenCase>();
  const consider = (position: number, evidence: Evidence) => {
    const subject = subjects[position] as Subject;
    const result = diagnoseSafely(subject, evidence, settings);
    if (result === "any validator" && remembered && !firstTurn.passed) {
      consider(position, withLookAtHand(subject, evidence, "remembered", remembered));
    } else if (typeof result === "string") {
      open.set(position, { subject, evidence, position, need: result });
    } else {
      open.delete(position);
      findings[position] = { subject, evidence, diagnoses: result.diagnoses, omitted: result.omitted };
    }
  };
  for (let position = 0; position < subjects.length; position++) {
    const evidence = firstEvidence(subjects[position] as Subject);
    consider(position, inquiry ? evidence : { ...evidence, interruption: "the collection is not known" });
  }
  if (!inquiry || open.size === 0) return findings;
  if (call.whileWaiting) meanwhile(call.whileWaiting);

  const interrupt = (cases: Iterable<OpenCase>, error: unknown) => {
    const interruption = noteOn(error, settings.privacy);
    for (const { position, evidence } of cases)
      if (open.has(position)) consider(position, { ...evidence, interruption });
  };
  const fetchAll = async () => {
    while (open.size > 0) {
      const turn = nextTurn(open);
      try {
        inquiry.reader.deadline.remainingMS();
        const fetched = await FETCHERS[(turn[0] as OpenCase).need](turn, inquiry);
        // All were interrupted, and their findings are no longer ours to change.
        if (open.size === 0) return;
        for (const [at, { position }] of turn.entries()) consider(position, fetched[at] as Evidence);
      } catch (error) {
        interrupt(turn, error);
      }
    }
  };
  // This deadline is for a wait that does not give up by itself.
  const whole = new Deadline(inquiry.startedAt + settings.timeoutMS - performance.now());
  try {
    await whole.race(fetchAll());
  } catch (error) {
    interrupt(open.values(), error);
  }
  return findings;
}
