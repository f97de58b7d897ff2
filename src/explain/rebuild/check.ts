// Checks rebuilt documents against the collection's validator.
import type { Document } from "mongodb";
import { checkOnServer } from "../../check/check-on-server.js";
import { listQueriedFields, type QueryClause } from "../../check/clauses.js";
import type { Violation } from "../../check/violation.js";
import { holdsDeprecated } from "../../mongo/bson/deprecated.js";
import { getField } from "../../mongo/bson/fields.js";
import { ENCRYPTS, encryptsFor } from "../../mongo/server/auto-encryption.js";
import { CANNOT_BE_SENT } from "../../mongo/server/evaluation.js";
import { throwsOnStored } from "../../mongo/server/quiet-log.js";
import { Inconclusive } from "../../mongo/server/server-error.js";
import { forQuery } from "../../schema/for-query.js";
import { holdsEncrypt } from "../../schema/positions.js";
import { zip } from "../../util/lists.js";
import { readClockVerdict } from "../err-info/clock-rules.js";
import { findUnencryptedFields } from "../err-info/encrypted-fields.js";
import type { ServerReport } from "../err-info/read.js";
import type { CollectionContext } from "./collection.js";
import type { RebuiltDocument } from "./rebuild.js";

export interface CheckedDocument extends RebuiltDocument {
  readonly violations: readonly Violation[];
  /** The rules that `before` breaks. It is checked only where the new document breaks a rule. */
  readonly storedViolations?: readonly Violation[];
}

/**
 * The stored document keeps this many more faults of each array than the new one does. An update may mend or remove an
 * array's first faults, and those that we show then lie further on in the stored array.
 */
const EXTRA_STORED_FAULTS = 1000;

/** `reports` holds what the server said about each document, where it has refused them. */
export async function checkDocuments(
  allRebuilt: readonly RebuiltDocument[],
  collection: CollectionContext,
  reports?: readonly ServerReport[],
): Promise<CheckedDocument[]> {
  if (allRebuilt.length > 0 && sendsEncryptedValues(collection)) throw new Inconclusive(ENCRYPTS);
  const found = await findViolations(allRebuilt, collection, collection.maxIssues, reports);

  // Which faults are old shows by checking the documents that the updates started from.
  const originals: { document: Document; before: Document; position: number }[] = [];
  for (const [position, { before }] of allRebuilt.entries())
    if (before && found[position]?.length) originals.push({ document: before, before, position });
  const foundBefore = await findViolations(originals, collection, collection.maxIssues + EXTRA_STORED_FAULTS);
  const storedByPosition = new Map(originals.map(({ position }, at) => [position, foundBefore[at]]));

  return allRebuilt.map(({ write, document, before, edits, hasStandInId, source }, position) => {
    const violations = found[position] ?? [];
    const storedViolations = storedByPosition.get(position);
    return { write, document, before, edits, hasStandInId, source, violations, storedViolations };
  });
}

/** Whether the client has sent other values than those that we hold. */
function sendsEncryptedValues({ reader, rules }: CollectionContext): boolean {
  const serverAsksForIt = () => rules.encryptedPaths.length > 0 || holdsEncrypt(rules.validator);
  return encryptsFor(reader.db, reader.namespace, serverAsksForIt);
}

type Checkable = Pick<RebuiltDocument, "document" | "before">;

async function findViolations(
  all: readonly Checkable[],
  collection: CollectionContext,
  mostPerLoop: number,
  reports?: readonly ServerReport[],
): Promise<(readonly Violation[])[]> {
  if (all.length === 0) return [];
  const { reader, ruleSet, rules } = collection;
  const knownVerdicts: Map<QueryClause, boolean>[] = [];
  if (ruleSet.queries.length > 0) for (const one of all) knownVerdicts.push(await askAboutUnsendable(one, collection));

  const documents = all.map(({ document }) => document);
  const outcomes = await checkOnServer(reader, ruleSet, documents, {
    knownVerdict: (clause, position) => knownVerdicts[position]?.get(clause),
    clockVerdict: (clause, position) => readClockVerdict(clause, reports?.[position]),
    mostPerLoop,
    withParts: true,
  });
  return zip(documents, outcomes, (document, { violations }) => {
    if (rules.encryptedPaths.length === 0) return violations;
    return violations.concat(findUnencryptedFields(document, rules.encryptedPaths));
  });
}

/**
 * Decides the query clauses that read a stored `undefined` or DBPointer. The driver cannot send either type in a probe,
 * so the server is asked about the stored document. That is right as long as the update leaves alone what the clause reads.
 */
async function askAboutUnsendable(
  { document, before }: Checkable,
  { reader, ruleSet, view }: CollectionContext,
): Promise<Map<QueryClause, boolean>> {
  const verdicts = new Map<QueryClause, boolean>();
  if (!before) return verdicts;
  for (const clause of ruleSet.queries) {
    // An empty name stands for the whole document.
    const names = listQueriedFields(clause.filter).map((field) => field.split(".")[0] ?? "");
    const readValues = (source: Document) => names.map((name) => (name === "" ? source : getField(source, name)));
    const isUnsendable = await reader.deadline.step(() => readValues(document).some(holdsDeprecated));
    if (!isUnsendable) continue;

    const values = readValues(document);
    const isAsStored = !view && readValues(before).every((value, position) => value === values[position]);
    if (!isAsStored) throw new Inconclusive(CANNOT_BE_SENT);
    const filter = { $and: [{ _id: { $eq: before._id } }, forQuery(clause.filter)] };
    if (await throwsOnStored(reader.collectionName, filter, (command) => reader.command(command)))
      throw new Inconclusive(CANNOT_BE_SENT);
    const match = await reader.findOne({ filter, projection: { _id: 1 } });
    verdicts.set(clause, match !== undefined);
  }
  return verdicts;
}
