import type { Document } from "mongodb";
import { fieldsOf, type QueryClause } from "../../check/clauses.js";
import { holdsDeprecated } from "../../mongo/bson/deprecated.js";
import { getField } from "../../mongo/bson/fields.js";
import { throwsOnStored } from "../../mongo/server/dry-run.js";
import { CANNOT_BE_SENT } from "../../mongo/server/evaluation.js";
import { Inconclusive } from "../../mongo/server/server-error.js";
import { forQuery } from "../../schema/for-query.js";
import type { CollectionContext, RebuiltDocument } from "./rebuild.js";

/**
 * The verdicts on those clauses that read a stored `undefined` or DBPointer. The driver cannot send either in a probe,
 * so the stored document is asked about instead, which is right as long as the update leaves alone what the clause reads.
 */
export async function storedVerdicts(
  { document, before }: Pick<RebuiltDocument, "document" | "before">,
  clauses: readonly QueryClause[],
  { reader, view }: CollectionContext,
): Promise<Map<QueryClause, boolean>> {
  const verdicts = new Map<QueryClause, boolean>();
  for (const clause of clauses) {
    const names = fieldsOf(clause.filter).map((field) => field.split(".")[0] ?? "");
    const valuesIn = (one: Document) => names.map((name) => (name === "" ? one : getField(one, name)));
    if (!before || !(await reader.deadline.step(() => valuesIn(document).some(holdsDeprecated)))) continue;
    const values = valuesIn(document);
    const isAsStored = !view && valuesIn(before).every((value, position) => value === values[position]);
    if (!isAsStored) throw new Inconclusive(CANNOT_BE_SENT);
    const filter = { $and: [{ _id: { $eq: before._id } }, forQuery(clause.filter)] };
    if (await throwsOnStored(reader.collectionName, filter, (command) => reader.command(command)))
      throw new Inconclusive(CANNOT_BE_SENT);
    verdicts.set(clause, (await reader.findOne({ filter, projection: { _id: 1 } })) !== undefined);
  }
  return verdicts;
}
