import type { Document } from "mongodb";
import { isQueryRule, type Violation } from "../check/violation.js";
import { buildIssues } from "../messages/build-issue.js";
import { type Certainty, type Failure, markRevealable } from "../messages/explanation.js";
import { trailTo } from "../messages/schema-trail.js";
import { count } from "../messages/wording/phrases.js";
import type { WriteFacts } from "../messages/write-facts.js";
import { equalityKey } from "../mongo/bson/equality.js";
import { getField } from "../mongo/bson/fields.js";
import { asSent, promoted } from "../mongo/bson/typed.js";
import type { ServerReport } from "./err-info/read.js";
import type { Settings } from "./options.js";
import { namespaceOf, type Refusal } from "./write.js";

/** What is believed about one refused document, before it is put into words. */
export interface Diagnosis {
  readonly violations: readonly Violation[];
  readonly certainty: Certainty;
  readonly note?: string;
  readonly documentId?: unknown;
  readonly document?: Document;
  readonly validator?: Document;
  readonly facts?: WriteFacts;
}

/** Where the validator still holds the rule that the server names, its schema supplies titles and sibling names. */
function withOwnSchemas(violations: readonly Violation[], validator: Document): Violation[] {
  return violations.map((violation) => {
    const { keyword, operand, location, branches } = violation;
    if (isQueryRule(violation)) return violation;
    const schema = trailTo(validator, location).at(-1)?.schema;
    const own = schema && getField(schema, keyword);
    const isSameRule = own !== undefined && (operand === undefined || equalityKey(own) === equalityKey(operand));
    const located = isSameRule ? { ...violation, schema, operand: own } : violation;
    return branches ? { ...located, branches: branches.map((branch) => withOwnSchemas(branch, validator)) } : located;
  });
}

/** Goes by the server's report alone. `reason` says why there is nothing better. */
export function diagnosisFromReport(
  { errInfo }: Refusal,
  report: ServerReport,
  reason: string,
  validator?: Document,
): Diagnosis {
  const documentId = errInfo?.failingDocumentId;
  const { violations, truncated, hasGaps } = report;
  if (violations.length === 0) {
    const lack = !errInfo
      ? "the server gave no errInfo"
      : truncated
        ? "errInfo is truncated"
        : "errInfo names no rule in a known form";
    return { violations, documentId, certainty: "unknown", note: `${reason}, and ${lack}` };
  }
  const caveat = truncated
    ? "which is truncated"
    : hasGaps
      ? "of which a part was not understood"
      : "which may list only some of the faults";
  return {
    violations: validator ? withOwnSchemas(violations, validator) : violations,
    validator,
    documentId,
    certainty: "confirmed",
    note: `${reason}; explained from the server's errInfo alone, ${caveat}`,
  };
}

const CHECKED = Symbol("checked document");

/** One pair of functions for all failures, so that they share a shape. */
const LAZY_DOCUMENT: PropertyDescriptor & ThisType<Failure & { [CHECKED]: Document }> = {
  configurable: true,
  get() {
    const document = asSent(this[CHECKED]);
    defineHidden(this, "document", document);
    return document;
  },
  set(document: Document) {
    defineHidden(this, "document", document);
  },
};

function defineHidden(failure: Failure, name: keyof Failure | symbol, value: unknown): void {
  if (value !== undefined) Reflect.defineProperty(failure, name, { value, writable: true, configurable: true });
}

/** The document that was checked may hold JavaScript's numbers. Giving each its BSON class waits until it is wanted. */
function defineDocument(failure: Failure, checked: Document): void {
  defineHidden(failure, CHECKED, checked);
  Object.defineProperty(failure, "document", LAZY_DOCUMENT);
}

export function toFailure(
  diagnosis: Diagnosis,
  { index, errInfo, target }: Refusal,
  { privacy, maxIssues, audience }: Settings,
): Failure {
  const { violations, certainty, validator, facts, documentId, document } = diagnosis;
  const { issues, dropped } = buildIssues(violations, {
    privacy,
    validator,
    document,
    write: facts,
    maxIssues,
    audience,
  });
  const showsId = documentId !== undefined && privacy.showsId(documentId);
  const failure = { namespace: namespaceOf(target) } as Failure;
  if (index !== undefined) failure.index = index;
  if (showsId) failure.documentId = privacy.mask(documentId, ["_id"]);
  failure.issues = issues;
  failure.certainty = certainty;
  const beyondLimit = dropped > 0 ? `${count(dropped, "more issue")} beyond maxIssues` : undefined;
  if (diagnosis.note ?? beyondLimit) failure.note = [diagnosis.note, beyondLimit].filter(Boolean).join("; ");
  if (!showsId && documentId !== undefined) defineHidden(failure, "documentId", promoted(documentId));
  if (!showsId && privacy.mayRevealId) markRevealable(failure);
  if (document) defineDocument(failure, document);
  defineHidden(failure, "errInfo", errInfo);
  return failure;
}
