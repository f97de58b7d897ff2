import type { Document } from "mongodb";
import type { Location } from "../check/location.js";
import { findTrail } from "../check/schema-trail.js";
import { getPath, isQueryRule, type Violation } from "../check/violation.js";
import type { Certainty } from "../messages/explanation.js";
import type { Doubt, ErrInfoState, Note, Obstacle } from "../messages/notes.js";
import type { WriteFacts } from "../messages/write-facts.js";
import { equalityKey } from "../mongo/bson/compare.js";
import { getField } from "../mongo/bson/fields.js";
import { decrypts } from "../mongo/server/auto-encryption.js";
import { createOriginFinder } from "./blame/fault-origin.js";
import { collectWriteFacts, type OldValueTrust } from "./blame/write-facts.js";
import type { ServerReport } from "./err-info/read.js";
import type { Evidence } from "./evidence.js";
import type { CheckedDocument } from "./rebuild/check.js";
import type { CollectionContext } from "./rebuild/collection.js";
import type { PipelineWrite, Refusal, Write } from "./write.js";

/** What we believe about one refused document, before it is put into words. */
export interface Diagnosis {
  readonly violations: readonly Violation[];
  readonly certainty: Certainty;
  readonly notes: readonly Note[];
  readonly documentId?: unknown;
  readonly document?: Document;
  readonly validator?: Document;
  readonly facts?: WriteFacts;
  /** The violations come from an `errInfo` whose values the client may have decrypted. */
  readonly mayBeDecrypted?: boolean;
}

export function diagnoseAsUnknown(note: Note, documentId?: unknown): Diagnosis {
  return { violations: [], certainty: "unknown", notes: [note], documentId };
}

/** How far a checked document can be trusted. */
interface Trust {
  readonly certainty: Certainty;
  readonly note?: Note;
  /** Default: `unknown` for a document that is only probable, and else `known`. */
  readonly oldValues?: OldValueTrust;
}

/** Goes by our own check of a document. */
export function diagnoseFromDocument(checked: CheckedDocument, { rules }: CollectionContext, trust: Trust): Diagnosis {
  const { document, violations, hasStandInId } = checked;
  const { certainty, note = checked.source } = trust;
  const oldValues = trust.oldValues ?? (certainty === "probable" ? "unknown" : "known");
  return {
    violations: hasStandInId ? removeIdValues(violations) : violations,
    certainty,
    notes: note ? [note] : [],
    document,
    documentId: hasStandInId ? undefined : document._id,
    validator: rules.validator,
    facts: collectWriteFacts(checked, oldValues, rules.level),
  };
}

/** An `_id` that stands in for the server's has the right type, but its value must not be shown as if it were real. */
function removeIdValues(violations: readonly Violation[]): Violation[] {
  return violations.map((violation) => {
    const fields = violation.fields && new Map([...violation.fields].filter(([name]) => name !== "_id"));
    const value = getPath(violation) === "_id" ? undefined : violation.value;
    return { ...violation, value, fields, branches: violation.branches?.map(removeIdValues) };
  });
}

/** Goes by the server's `errInfo` alone. `obstacle` says why there is nothing better. */
export function diagnoseFromErrInfo(
  refusal: Refusal,
  evidence: Evidence,
  obstacle: Obstacle,
  doubt?: Doubt,
): Diagnosis {
  const { write, target } = refusal;
  const { report } = evidence;
  const errInfo = getErrInfoState(refusal, report);
  const mayBeDecrypted = target !== undefined && decrypts(target.db);
  let documentId = refusal.errInfo?.failingDocumentId;
  if (write?.kind === "insert") documentId ??= write.document._id;

  if (report.violations.length === 0) {
    const unknown = diagnoseAsUnknown({ kind: "nothing found", obstacle, doubt, errInfo }, documentId);
    return { ...unknown, mayBeDecrypted };
  }
  const rules = evidence.attempts.at(-1)?.collection?.rules;
  return {
    violations: rules ? addStoredSchemas(report.violations, rules.validator) : report.violations,
    certainty: "confirmed",
    notes: [{ kind: "errInfo alone", obstacle, doubt, errInfo }],
    documentId,
    validator: rules?.validator,
    facts: write && collectFactsWithoutDocument(write, rules?.level),
    mayBeDecrypted,
  };
}

function getErrInfoState({ errInfo }: Refusal, report: ServerReport): ErrInfoState {
  if (!errInfo) return "absent";
  if (report.truncated) return "truncated";
  return report.hasGaps ? "partly understood" : "understood";
}

function collectFactsWithoutDocument(write: Write | PipelineWrite, level: string | undefined): WriteFacts {
  const originOf = createOriginFinder(write);
  return { level, originOf, wasStored: (violation) => originOf(violation) === "stored", isPastKnown: true };
}

/** Gives each violation its schema from the stored validator, which has the titles and the names of sibling fields. */
function addStoredSchemas(violations: readonly Violation[], validator: Document): Violation[] {
  // One rule has a violation for each missing or extra field, and comparing the rule takes as long as its list.
  const storedRules = new Map<Location, Partial<Violation>>();
  return violations.map((violation) => {
    if (isQueryRule(violation)) return violation;
    const storedRule = storedRules.get(violation.location) ?? findStoredRule(violation, validator);
    storedRules.set(violation.location, storedRule);
    const branches = violation.branches?.map((branch) => addStoredSchemas(branch, validator));
    return { ...violation, ...storedRule, branches };
  });
}

/** The rule that the server names, as the stored validator has it. Empty if the validator has another rule there now. */
function findStoredRule({ keyword, operand, location }: Violation, validator: Document): Partial<Violation> {
  const schema = findTrail(validator, location).at(-1)?.schema;
  const stored = schema && getField(schema, keyword);
  if (stored === undefined) return {};
  if (operand !== undefined && equalityKey(stored) !== equalityKey(operand)) return {};
  return { schema, operand: stored };
}
