import type { Document } from "mongodb";
import type { Location } from "../check/location.js";
import { findTrail } from "../check/schema-trail.js";
import { isQueryRule, pathOf, type Violation } from "../check/violation.js";
import type { Certainty } from "../messages/explanation.js";
import type { WriteFacts } from "../messages/write-facts.js";
import { equalityKey } from "../mongo/bson/equality.js";
import { getField } from "../mongo/bson/fields.js";
import { originFinder } from "./blame/fault-origin.js";
import { factsOf, type Past } from "./blame/write-facts.js";
import type { ServerReport } from "./err-info/read.js";
import { type Evidence, isDecrypted, latestLook } from "./evidence.js";
import { type CheckedDocument, type CollectionContext, validatorOf } from "./rebuild/rebuild.js";
import type { Refusal } from "./write.js";

/** What is believed about one refused document, before it is put into words. */
export interface Diagnosis {
  readonly violations: readonly Violation[];
  readonly certainty: Certainty;
  readonly note?: string;
  readonly documentId?: unknown;
  readonly document?: Document;
  readonly validator?: Document;
  readonly facts?: WriteFacts;
  /** The position of its write, where its subject is a whole batch. */
  readonly index?: number;
  /** It comes from an `errInfo` whose values the client may have decrypted. */
  readonly mayBeDecrypted?: boolean;
}

/** All that is believed about one subject. */
export interface Conclusion {
  readonly diagnoses: readonly Diagnosis[];
  /** Documents at fault beyond `maxFailures`. */
  readonly omitted: number;
}

export const NOTHING_WRONG: Conclusion = { diagnoses: [], omitted: 0 };

/** The rule as the validator has it, if that still holds the one that the server names. */
function findOwnRule({ keyword, operand, location }: Violation, validator: Document): Partial<Violation> {
  const schema = findTrail(validator, location).at(-1)?.schema;
  const own = schema && getField(schema, keyword);
  const isSameRule = own !== undefined && (operand === undefined || equalityKey(own) === equalityKey(operand));
  return isSameRule ? { schema, operand: own } : {};
}

/** The validator's own schemas supply titles and sibling names. */
function withOwnSchemas(violations: readonly Violation[], validator: Document): Violation[] {
  // One rule has a violation for each missing or extra field, and comparing it takes as long as its list.
  const ownRules = new Map<Location, Partial<Violation>>();
  return violations.map((violation) => {
    if (isQueryRule(violation)) return violation;
    const { location, branches } = violation;
    const ownRule = ownRules.get(location) ?? findOwnRule(violation, validator);
    ownRules.set(location, ownRule);
    const located = { ...violation, ...ownRule };
    return branches ? { ...located, branches: branches.map((branch) => withOwnSchemas(branch, validator)) } : located;
  });
}

export const unknownCause = (note: string): Diagnosis => ({ violations: [], certainty: "unknown", note });

function lackOf({ errInfo }: Refusal, { truncated }: ServerReport): string {
  if (!errInfo) return "the server gave no errInfo";
  return truncated ? "errInfo is truncated" : "errInfo names no rule in a known form";
}

function caveatOn({ truncated, hasGaps }: ServerReport): string {
  if (truncated) return "which is truncated";
  return hasGaps ? "of which a part was not understood" : "which may list only some of the faults";
}

/** What a write shows by itself, with no stored document. */
function factsFromWrite(write: NonNullable<Refusal["write"]>, level: string | undefined): WriteFacts {
  const originOf = originFinder(write);
  return { level, originOf, wasStored: (violation) => originOf(violation) === "stored", isPastKnown: true };
}

/** Goes by the server's report alone. `reason` says why there is nothing better. */
export function diagnosisFromReport(refusal: Refusal, evidence: Evidence, reason: string): Diagnosis {
  const { errInfo, write } = refusal;
  const { report } = evidence;
  const documentId = errInfo?.failingDocumentId ?? (write?.kind === "insert" ? write.document._id : undefined);
  const known = { documentId, mayBeDecrypted: isDecrypted(refusal) };
  if (report.violations.length === 0) return { ...unknownCause(`${reason}, and ${lackOf(refusal, report)}`), ...known };
  const { validator, level } = latestLook(evidence)?.collection?.rules ?? {};
  return {
    violations: validator ? withOwnSchemas(report.violations, validator) : report.violations,
    validator,
    facts: write && factsFromWrite(write, level),
    certainty: "confirmed",
    note: `${reason}; explained from the server's errInfo alone, ${caveatOn(report)}`,
    ...known,
  };
}

/** A stand-in's type is the real one, and its value must not be shown as if it were. */
function withoutIdValue(violations: readonly Violation[]): Violation[] {
  return violations.map((violation) => {
    const fields = violation.fields && new Map([...violation.fields].filter(([name]) => name !== "_id"));
    const value = pathOf(violation) === "_id" ? undefined : violation.value;
    return { ...violation, value, fields, branches: violation.branches?.map(withoutIdValue) };
  });
}

/** How far a checked document is believed. */
interface Belief {
  readonly certainty: Certainty;
  readonly note?: string;
  readonly past?: Past;
}

/** Goes by our own check of a document. */
export function diagnosisOf(checked: CheckedDocument, collection: CollectionContext, belief: Belief): Diagnosis {
  const { document, violations, hasStandInId } = checked;
  const { certainty, note = checked.note, past = certainty === "probable" ? "unknown" : "certain" } = belief;
  return {
    violations: hasStandInId ? withoutIdValue(violations) : violations,
    certainty,
    note,
    document,
    documentId: hasStandInId ? undefined : document._id,
    validator: validatorOf(collection),
    facts: factsOf(checked, past, collection.rules.level),
  };
}
