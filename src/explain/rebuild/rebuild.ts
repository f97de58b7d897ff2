import { type Document, ObjectId } from "mongodb";
import { checkOnServer } from "../../check/check-on-server.js";
import type { QueryClause } from "../../check/clauses.js";
import { type RuleSet, ruleSetOf } from "../../check/rule-set.js";
import type { Violation } from "../../check/violation.js";
import { isIdentical } from "../../mongo/bson/equality.js";
import { typeOf } from "../../mongo/bson/type.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import { ENCRYPTS, encryptsFor } from "../../mongo/server/auto-encryption.js";
import type { CollectionRules } from "../../mongo/server/collection-rules.js";
import type { Query, Reader } from "../../mongo/server/reader.js";
import { Inconclusive } from "../../mongo/server/server-error.js";
import { holdsEncrypt } from "../../schema/positions.js";
import { reportedVerdict } from "../err-info/clock-rules.js";
import { unencryptedFields } from "../err-info/encrypted-fields.js";
import type { ServerReport } from "../err-info/read.js";
import { applyUpdate, applyUpsert } from "../update/apply.js";
import type { Edits } from "../update/edits.js";
import { type CallContext, type Insert, typedInsert, typedUpdate, type UpdateWrite, type Write } from "../write.js";
import { storedVerdicts } from "./stored-verdicts.js";

/** One collection, as it is seen while one call is explained. */
export interface CollectionContext extends CallContext {
  readonly reader: Reader;
  readonly rules: CollectionRules;
  readonly maxIssues: number;
  /** The documents as a write met them, where that is not as they are stored now. */
  readonly view?: Pick<Reader, "find" | "findOne">;
}

/** The document that a write would have stored. */
export interface RebuiltDocument {
  readonly write: Write;
  readonly document: Document;
  /** The stored document that an update started from. */
  readonly before?: Document;
  /** What the operators of an update wrote. */
  readonly edits?: Edits;
  /** Its `_id` stands in for one that the server makes up. */
  readonly hasStandInId?: boolean;
  readonly note?: string;
}

export interface CheckedDocument extends RebuiltDocument {
  readonly violations: readonly Violation[];
  /** What `before` breaks. Looked at only where the new document breaks something. */
  readonly storedViolations?: readonly Violation[];
}

export const rulesOf = (context: CollectionContext): RuleSet => ruleSetOf(context.rules.validator);

/** One object for all readings of an unchanged validator, so that what has been worked out from it is kept. */
export const validatorOf = (context: CollectionContext): Document => rulesOf(context).validator;

/** `knownId` is the `_id` that `errInfo` names. */
export function rebuildInsert(write: Insert, { sendOptions }: CallContext, knownId?: unknown): RebuiltDocument {
  const document = typedInsert(write, sendOptions);
  // The server moves `_id` to the front.
  const hasId = document._id !== undefined;
  const stored = { _id: hasId ? document._id : valueAsSent(knownId ?? new ObjectId()), ...document };
  return { write, document: stored, hasStandInId: !hasId && knownId === undefined };
}

/** Makes the copy that the other functions here work on. That cannot be cut short, so it gets a step of its own. */
export async function copyWrite(write: Write, { reader, sendOptions }: CollectionContext): Promise<void> {
  await reader.deadline.step(() =>
    write.kind === "insert" ? typedInsert(write, sendOptions) : typedUpdate(write, sendOptions),
  );
}

/** In a filter, a document may hold operators, and a regular expression matches text. */
const isPlainId = (id: unknown) => id !== undefined && typeOf(id) !== "object" && typeOf(id) !== "regex";

export function narrowedTo(id: unknown, { filter, collation, let: variables }: Query): Query {
  // The server finds a document faster by its `_id` alone.
  if (isPlainId(filter._id) && isIdentical(filter._id, id)) return { filter, collation, let: variables };
  const byId = { _id: { $eq: valueAsSent(id) } };
  // Some operators, such as $near, must stay at the top of the filter.
  return {
    filter: { ...filter, ...("_id" in filter ? { $and: [...(filter.$and ?? []), byId] } : byId) },
    collation,
    let: variables,
  };
}

export async function rebuildUpsert(
  write: UpdateWrite,
  context: CollectionContext,
  knownId?: unknown,
): Promise<RebuiltDocument> {
  const standIn = valueAsSent(knownId ?? new ObjectId());
  const { update } = typedUpdate(write, context.sendOptions);
  const { document, edits } = await applyUpsert(context.reader, update, context.rules.collation, standIn);
  return { write, document, edits, hasStandInId: knownId === undefined && document._id === standIn };
}

/** Applies an update to the document with this `_id`, or else to the first match. `undefined` if there is none. */
export async function rebuildUpdate(
  write: UpdateWrite,
  context: CollectionContext,
  knownId?: unknown,
): Promise<RebuiltDocument | undefined> {
  const { reader, view, rules, sendOptions } = context;
  const { update, query } = typedUpdate(write, sendOptions);
  const before = await (view ?? reader).findOne(knownId === undefined ? query : narrowedTo(knownId, query));
  if (before) return { write, before, ...(await applyUpdate(reader, before, update, rules.collation, !view)) };
  return write.upsert ? rebuildUpsert(write, context, knownId) : undefined;
}

async function violationsOf(
  allRebuilt: readonly Pick<RebuiltDocument, "document" | "before">[],
  context: CollectionContext,
  mostPerLoop: number,
  reports?: readonly ServerReport[],
): Promise<(readonly Violation[])[]> {
  const rules = rulesOf(context);
  const documents: Document[] = [];
  const known: Map<QueryClause, boolean>[] = [];
  for (const rebuilt of allRebuilt) {
    documents.push(rebuilt.document);
    if (rules.queries.length > 0) known.push(await storedVerdicts(rebuilt, rules.queries, context));
  }
  const outcomes = await checkOnServer(context.reader, rules, documents, {
    knownVerdict: (clause, position) => known[position]?.get(clause),
    mostPerLoop,
    withParts: true,
    clockVerdict: (clause, position) => reportedVerdict(clause, reports?.[position]),
  });
  const { encryptedPaths } = context.rules;
  return outcomes.map(({ violations }, position) => {
    if (encryptedPaths.length === 0) return violations;
    return violations.concat(unencryptedFields(documents[position] as Document, encryptedPaths));
  });
}

/** Whether the client has sent other values than those that we hold. */
function isEncrypted({ reader, rules }: CollectionContext): boolean {
  const asksEncryption = () => rules.encryptedPaths.length > 0 || holdsEncrypt(rules.validator);
  return encryptsFor(reader.db, reader.namespace, asksEncryption);
}

function checkedAs(
  { write, document, before, edits, hasStandInId, note }: RebuiltDocument,
  violations: readonly Violation[],
  storedViolations?: readonly Violation[],
): CheckedDocument {
  return { write, document, before, edits, hasStandInId, note, violations, storedViolations };
}

/** Where an update mends or removes an array's first faults, those that are shown lie further on in the stored array. */
const MOST_FAULTS_MENDED = 1000;

/** `reports`: what the server said of each, where it refused them. */
export async function checkRebuilt(
  allRebuilt: readonly RebuiltDocument[],
  context: CollectionContext,
  reports?: readonly ServerReport[],
): Promise<CheckedDocument[]> {
  if (allRebuilt.length > 0 && isEncrypted(context)) throw new Inconclusive(ENCRYPTS);
  const found = await violationsOf(allRebuilt, context, context.maxIssues, reports);
  const failedUpdates = allRebuilt.filter(({ before }, position) => before && found[position]?.length);
  const originals = failedUpdates.map(({ before }) => ({ document: before as Document, before }));
  const maxStored = context.maxIssues + MOST_FAULTS_MENDED;
  const foundBefore = originals.length > 0 ? await violationsOf(originals, context, maxStored) : [];
  const stored = new Map(failedUpdates.map((rebuilt, position) => [rebuilt, foundBefore[position]]));
  return allRebuilt.map((rebuilt, position) => checkedAs(rebuilt, found[position] ?? [], stored.get(rebuilt)));
}
