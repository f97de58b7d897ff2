import { equalityKey } from "../mongo/bson/equality.js";
import { decrypts } from "../mongo/server/auto-encryption.js";
import type { CollectionRules } from "../mongo/server/collection-rules.js";
import { OutOfTime } from "../mongo/server/deadline.js";
import { isQuietSince, writtenSince } from "../mongo/server/oplog.js";
import type { Reader } from "../mongo/server/reader.js";
import { freshRules, recentRules } from "../mongo/server/rules-cache.js";
import { OverBudget } from "../mongo/work/meter.js";
import { withDoubt } from "./doubt.js";
import { type Evidence, type Look, latestLook, learned, type Need, type Subject, withLook } from "./evidence.js";
import type { Settings } from "./options.js";
import { noteOn } from "./reason.js";
import { type CollectionContext, checkRebuilt, type RebuiltDocument } from "./rebuild/rebuild.js";
import { refusedDocument } from "./rebuild/refused-document.js";
import { hasTwins } from "./rebuild/shared-id.js";
import { scanFor } from "./scan/scan.js";
import type { CallContext, Refusal } from "./write.js";

export interface Case {
  readonly subject: Subject;
  readonly evidence: Evidence;
}

/** What holds for all the cases of one call in one collection. */
export interface Inquiry {
  readonly reader: Reader;
  readonly call: CallContext;
  readonly settings: Settings;
  /** A validator is fresh if its look-up began after this. */
  readonly startedAt: number;
}

/** Gives the next evidence of each case. The latest looks of the cases are at the same reading of the validator. */
type Fetcher = (cases: readonly Case[], inquiry: Inquiry) => Promise<Evidence[]>;

const CONCURRENT_READS = 4;

/** Reads of documents stop early, to leave time for checking those that they have found. */
const SHARE_FOR_CHECKING = 0.2;

const lookOf = ({ evidence }: Case) => latestLook(evidence) as Look;

const collectionOf = (cases: readonly Case[]) => lookOf(cases[0] as Case).collection as CollectionContext;

function newLooks(cases: readonly Case[], inquiry: Inquiry, age: Look["age"], rules: CollectionRules | undefined) {
  const { call, reader, settings } = inquiry;
  const collection = rules && { reader, rules, maxIssues: settings.maxIssues, ...call };
  return cases.map(({ evidence }) => withLook(evidence, age, collection));
}

const freshValidator: Fetcher = async (cases, inquiry) =>
  newLooks(cases, inquiry, "fresh", await freshRules(inquiry.reader, inquiry.startedAt));

const lastValidator: Fetcher = async (cases, inquiry) =>
  newLooks(cases, inquiry, "last", await freshRules(inquiry.reader));

const anyValidator: Fetcher = async (cases, inquiry) => {
  const recent = recentRules(inquiry.reader);
  return recent ? newLooks(cases, inquiry, "remembered", await recent) : freshValidator(cases, inquiry);
};

function mayHaveTwins({ write, errInfo }: Refusal, { isSharded, reader }: CollectionContext): boolean {
  return (
    write?.kind === "update" && isSharded === true && errInfo?.failingDocumentId !== undefined && !decrypts(reader.db)
  );
}

async function withDocument(one: Case, isFromSnapshot: boolean, { settings }: Inquiry): Promise<Evidence> {
  const { refusal } = one.subject as Subject & { kind: "refused" };
  const collection = collectionOf([one]);
  let { evidence } = one;
  let reason = "no stored document leads to this refusal";
  try {
    if (evidence.hasTwins === undefined && mayHaveTwins(refusal, collection))
      evidence = { ...evidence, hasTwins: await hasTwins(collection.reader, refusal.errInfo?.failingDocumentId) };
    const rebuilt = await refusedDocument(refusal, collection, {
      report: evidence.report,
      hasTwins: evidence.hasTwins,
      isFromSnapshot,
    });
    if (rebuilt) return learned(evidence, { rebuilt });
  } catch (error) {
    reason = noteOn(error, settings.privacy);
  }
  const doubted = collection.reader.deadline.step(() => withDoubt(reason, refusal, collection));
  return learned(evidence, { obstacle: await doubted.catch(() => reason) });
}

async function documents(cases: readonly Case[], inquiry: Inquiry, isFromSnapshot: boolean): Promise<Evidence[]> {
  const { deadline } = inquiry.reader;
  const timeToKeepMS = deadline.remainingMS() * SHARE_FOR_CHECKING;
  const workToKeepMS = deadline.work.leftMS * SHARE_FOR_CHECKING;
  const reasonToStop = () => {
    if (deadline.leftMS < timeToKeepMS) return new OutOfTime().message;
    return deadline.work.leftMS < workToKeepMS ? new OverBudget().message : undefined;
  };
  const fetched: Evidence[] = [];
  const queue = cases.entries();
  const work = async () => {
    for (const [at, one] of queue) {
      const obstacle = reasonToStop();
      fetched[at] = obstacle ? learned(one.evidence, { obstacle }) : await withDocument(one, isFromSnapshot, inquiry);
    }
  };
  await (cases.length === 1 ? work() : Promise.all(cases.slice(0, CONCURRENT_READS).map(work)));
  return fetched;
}

const verdicts: Fetcher = async (cases, { reader, call }) => {
  const allRebuilt = cases.map((one) => lookOf(one).rebuilt as RebuiltDocument);
  const reports = cases.map(({ evidence }) => evidence.report);
  const allChecked = await checkRebuilt(allRebuilt, collectionOf(cases), reports);
  // The cluster time comes with every reply. Where it has not moved, nothing has been written since the call began.
  const touched = isQuietSince(reader, call.startedAt) ? "no" : undefined;
  return cases.map(({ evidence }, at) => learned(evidence, { checked: allChecked[at], touched }));
};

const oplog: Fetcher = async (cases, { reader, call }) => {
  const ids = cases.map((one) => lookOf(one).checked?.document._id);
  const written = await writtenSince(reader, call.startedAt, ids);
  return cases.map(({ evidence }, at) => {
    if (!written) return learned(evidence, { touched: "unknown" });
    return learned(evidence, { touched: written.has(equalityKey(ids[at])) ? "yes" : "no" });
  });
};

const scans: Fetcher = async (cases, { settings }) => {
  const fetched: Evidence[] = [];
  for (const { subject, evidence } of cases)
    fetched.push(learned(evidence, { scan: await scanFor(subject, evidence, collectionOf(cases), settings) }));
  return fetched;
};

export const FETCHERS: Readonly<Record<Need, Fetcher>> = {
  "any validator": anyValidator,
  "fresh validator": freshValidator,
  "last validator": lastValidator,
  document: (cases, inquiry) => documents(cases, inquiry, false),
  snapshot: (cases, inquiry) => documents(cases, inquiry, true),
  verdicts,
  oplog,
  scan: scans,
};
