import { equalityKey, identityKey } from "../mongo/bson/equality.js";
import { decrypts } from "../mongo/server/auto-encryption.js";
import { readErrInfo, type ServerReport, withoutValues } from "./err-info/read.js";
import { type CheckedDocument, type CollectionContext, type RebuiltDocument, rulesOf } from "./rebuild/rebuild.js";
import type { AcceptedWrite, Refusal, Write } from "./write.js";

/** An insert that was copied when the server took it, as its caller may change the document afterwards. */
export interface AcceptedInsert extends RebuiltDocument {
  readonly index?: number;
}

/** What is to be diagnosed: a write that the server refused, writes that it took under `warn`, or one not yet sent. */
export type Subject =
  | { readonly kind: "refused"; readonly refusal: Refusal }
  | {
      readonly kind: "accepted";
      readonly inserts: readonly AcceptedInsert[];
      readonly writes: readonly AcceptedWrite[];
    }
  | { readonly kind: "proposed"; readonly write: Write };

/** The evidence that `diagnose` can ask for. `fetch-evidence.ts` has a function for each. */
export type Need =
  "any validator" | "fresh validator" | "last validator" | "document" | "snapshot" | "verdicts" | "oplog" | "scan";

/** Whether a committed write has touched a document since the refused call began. */
export type Touched = "no" | "yes" | "unknown";

/** A document that a scan found at fault, or one that the update cannot be applied to. */
export type Sighting =
  | { readonly checked: CheckedDocument; readonly index?: number }
  | { readonly rejection: string; readonly documentId: unknown };

/** What was found among the many documents that a write can reach. */
export interface Scan {
  readonly sightings: readonly Sighting[];
  /** Sightings beyond `maxFailures`. */
  readonly omitted: number;
  /** The write reached no document at all. */
  readonly isVoid: boolean;
  /** Why the scan did not get to its end. */
  readonly gap?: string;
}

/** All that was learned under one reading of the validator. Its fields are filled from the top down. */
export interface Look {
  /** A validator is `remembered` from the last few seconds, `fresh` from after the write, or read a `last` time. */
  readonly age: "remembered" | "fresh" | "last";
  /** `undefined` where the collection is gone, or the look-up that is remembered has failed. */
  readonly collection: CollectionContext | undefined;
  readonly rebuilt?: RebuiltDocument;
  /** Why there is no `rebuilt`. */
  readonly obstacle?: string;
  readonly checked?: CheckedDocument;
  /** Absent until the cluster time or the oplog has told. */
  readonly touched?: Touched;
  readonly scan?: Scan;
}

/** What is known of one subject. It is never changed: each fetch gives a new one. */
export interface Evidence {
  /** What `errInfo` lists. */
  readonly report: ServerReport;
  /** In the order in which they were taken. */
  readonly looks: readonly Look[];
  /** Whether several shards hold the refused `_id`, where that has been looked up. */
  readonly hasTwins?: boolean;
  /** Why no more evidence will come. */
  readonly interruption?: string;
}

export const isDecrypted = ({ target }: Refusal): boolean => target !== undefined && decrypts(target.db);

const NO_LOOKS: readonly Look[] = [];

/** The evidence that came with the write itself. */
export function firstEvidence(subject: Subject, maxIssues: number): Evidence {
  if (subject.kind !== "refused") return { report: readErrInfo(undefined), looks: NO_LOOKS };
  const report = readErrInfo(subject.refusal.errInfo, maxIssues);
  return { report: isDecrypted(subject.refusal) ? withoutValues(report) : report, looks: NO_LOOKS };
}

export const latestLook = ({ looks }: Evidence): Look | undefined => looks.at(-1);

/** The collection as it was last seen. */
export const latestCollection = ({ looks }: Evidence): CollectionContext | undefined =>
  looks.findLast(({ collection }) => collection)?.collection;

/** Adds to the latest look. */
export function learned(evidence: Evidence, found: Partial<Look>): Evidence {
  return { ...evidence, looks: evidence.looks.with(-1, { ...(latestLook(evidence) as Look), ...found }) };
}

/** What still holds of the look before. The last look reads stored documents again, as they may have been raced for. */
function keptFrom(before: Look, { age, collection }: Look): Partial<Look> {
  if (!before.collection || !collection) return {};
  const { rebuilt, checked, touched, scan } = before;
  if (scan) return identityKey(before.collection.rules) === identityKey(collection.rules) ? { scan } : {};
  if (age === "last" && rebuilt?.write.kind !== "insert") return {};
  if (equalityKey(before.collection.rules.collation) !== equalityKey(collection.rules.collation)) return {};
  return rulesOf(before.collection) === rulesOf(collection) ? { rebuilt, checked, touched } : { rebuilt };
}

export function withLook(evidence: Evidence, age: Look["age"], collection: CollectionContext | undefined): Evidence {
  const before = latestLook(evidence);
  const look = { age, collection };
  return { ...evidence, looks: [...evidence.looks, before ? { ...look, ...keptFrom(before, look) } : look] };
}

/** Without the documents and all that was learned of them. */
export function withValidatorsAlone(evidence: Evidence): Evidence {
  return { ...evidence, looks: evidence.looks.map(({ age, collection }) => ({ age, collection })) };
}
