import type { Document } from "mongodb";
import { whyNothingPasses } from "../check/lint/impassable.js";
import type { IssueContext } from "../messages/build-issue.js";
import type { IssueBuilder } from "../messages/build-issues.js";
import { setDocumentId } from "../messages/document-id.js";
import type { Failure } from "../messages/explanation.js";
import { asSent } from "../mongo/bson/typed.js";
import type { Diagnosis } from "./diagnosis.js";
import type { Settings } from "./options.js";
import { namespaceOf, type Refusal } from "./write.js";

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

/** What the call itself tells of a failure. */
export type FailureOrigin = Pick<Refusal, "target" | "index" | "errInfo" | "movesShard" | "write">;

/** What the words of a diagnosis depend on. `countsCauses`: it is one of several in its explanation. */
export function createIssueContext(
  { validator, facts, document, mayBeDecrypted }: Diagnosis,
  origin: FailureOrigin,
  settings: Settings,
  countsCauses: boolean,
): IssueContext {
  const { maxIssues, audience } = settings;
  const privacy = mayBeDecrypted ? settings.privacy.forDecrypted() : settings.privacy;
  let write = facts;
  if (facts && origin.movesShard) write = { ...facts, movesShard: true };
  if (facts && origin.write?.kind === "pipeline") write = { ...write, isFromPipeline: true };
  return { privacy, validator, document, write, maxIssues, audience, countsCauses };
}

/** A diagnosis with the issues that have been built for it. */
export function toFailure(diagnosis: Diagnosis, origin: FailureOrigin, builder: IssueBuilder): Failure {
  const { certainty, documentId, document, index = origin.index } = diagnosis;
  const failure = { namespace: namespaceOf(origin.target) } as Failure;
  if (index !== undefined) failure.index = index;
  if (documentId !== undefined) setDocumentId(failure, documentId, builder.context.privacy);
  failure.issues = builder.issues;
  failure.certainty = certainty;
  const beyondLimit = builder.describeRest();
  if (diagnosis.note ?? beyondLimit) failure.note = [diagnosis.note, beyondLimit].filter(Boolean).join("; ");
  if (document) defineDocument(failure, document);
  defineHidden(failure, "errInfo", origin.errInfo);
  return failure;
}

/** The title and the description of a schema, or of `errInfo`'s account of one. */
export function headingOf(schema: Document | undefined): { heading?: string } {
  if (!schema?.title && !schema?.description) return {};
  const lines = [schema.title, schema.description].filter((line) => typeof line === "string" && line !== "");
  return lines.length > 0 ? { heading: lines.join("\n") } : {};
}

export function faultOf(validator: Document | undefined): { validatorFault?: string } {
  const validatorFault = validator && whyNothingPasses(validator);
  return validatorFault ? { validatorFault } : {};
}
