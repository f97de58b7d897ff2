import { Reader } from "../mongo/server/reader.js";
import type { Budget } from "./budget.js";
import { diagnose } from "./diagnose.js";
import type { Conclusion } from "./diagnosis.js";
import { type Evidence, firstEvidence, latestLook, type Need, type Subject, withValidatorsAlone } from "./evidence.js";
import { type Case, FETCHERS, type Inquiry } from "./fetch-evidence.js";
import type { Settings } from "./options.js";
import { noteOn } from "./reason.js";
import type { CallContext, Target } from "./write.js";

/** A large batch goes in steps, so that the first ones are finished if time runs out. */
const CASES_PER_TURN = 1000;

export interface Finding extends Case, Conclusion {}

interface OpenCase extends Case {
  /** Its subject's position. */
  readonly position: number;
  readonly need: Need;
}

/** A fault in `diagnose`, or too much work for it, costs the evidence that led there, and not the explanation. */
async function diagnoseSafely(subject: Subject, evidence: Evidence, settings: Settings, budget: Budget) {
  try {
    return await budget.conclusions.step(() => diagnose(subject, evidence, settings));
  } catch (error) {
    const interrupted = { ...withValidatorsAlone(evidence), interruption: noteOn(error, settings.privacy) };
    return budget.essentials.step(() => diagnose(subject, interrupted, settings));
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
function createReader({ db, collectionName }: Target, subjects: readonly Subject[], budget: Budget): Reader {
  // The application asked for a preview's reads, so they need not keep to a share of its pool.
  return new Reader(db, collectionName, budget.evidence, { isRationed: subjects[0]?.kind !== "proposed" });
}

/** The next evidence of each case. A fetch that fails or takes too long gives an interruption. */
async function fetchEvidence(cases: readonly OpenCase[], inquiry: Inquiry, budget: Budget): Promise<Evidence[]> {
  try {
    budget.whole.remainingMS();
    budget.evidence.remainingMS();
    return await budget.whole.race(FETCHERS[(cases[0] as OpenCase).need](cases, inquiry));
  } catch (error) {
    const interruption = noteOn(error, inquiry.settings.privacy);
    return cases.map(({ evidence }) => ({ ...evidence, interruption }));
  }
}

/**
 * The one loop: asks `diagnose` what each subject needs, and fetches that, until each has its conclusion. Whatever goes
 * wrong on the way becomes evidence too.
 */
export async function investigate(
  subjects: readonly Subject[],
  target: Target | undefined,
  call: CallContext,
  settings: Settings,
  budget: Budget,
): Promise<Finding[]> {
  const startedAt = performance.now();
  const findings: Finding[] = [];
  const open = new Map<number, OpenCase>();

  const consider = async (position: number, evidence: Evidence) => {
    const subject = subjects[position] as Subject;
    const result = await diagnoseSafely(subject, evidence, settings, budget);
    if (typeof result === "string") {
      open.set(position, { subject, evidence, position, need: result });
    } else {
      open.delete(position);
      findings[position] = { subject, evidence, diagnoses: result.diagnoses, omitted: result.omitted };
    }
  };

  for (const [position, subject] of subjects.entries()) {
    const evidence = await budget.essentials.step(() => firstEvidence(subject, settings.maxIssues));
    await consider(position, target ? evidence : { ...evidence, interruption: "the collection is not known" });
  }
  if (!target) return findings;

  const inquiry = { reader: createReader(target, subjects, budget), call, settings, startedAt };
  while (open.size > 0) {
    const cases = nextTurn(open);
    const fetched = await fetchEvidence(cases, inquiry, budget);
    for (const [at, { position }] of cases.entries()) await consider(position, fetched[at] as Evidence);
  }
  return findings;
}
