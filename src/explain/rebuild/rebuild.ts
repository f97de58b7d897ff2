// Works out the document that one insert, update or upsert would store.
import { type Document, ObjectId } from "mongodb";
import type { SourceNote } from "../../messages/notes.js";
import { isIdentical } from "../../mongo/bson/compare.js";
import { typeOf } from "../../mongo/bson/type.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import type { Query } from "../../mongo/server/reader.js";
import { applyUpdate, applyUpsert } from "../update/apply.js";
import type { Edit } from "../update/update.js";
import type { CallContext, Insert, UpdateWrite, Write } from "../write.js";
import { toTypedDocument, toTypedUpdate } from "../write.js";
import type { CollectionContext } from "./collection.js";

export interface RebuiltDocument {
  readonly write: Write;
  /** What the write would have stored. */
  readonly document: Document;
  /** The stored document that an update started from. */
  readonly before?: Document;
  /** What the operators of an update wrote. */
  readonly edits?: readonly Edit[];
  /** The server would make up an `_id`, and the document has one of ours in its place. */
  readonly hasStandInId?: boolean;
  readonly source?: SourceNote;
}

/** Makes the typed copy of a write that the other functions here use. Copying cannot be cut short, so it is a step of its own. */
export function copyWrite(write: Write, { reader, call }: CollectionContext): Promise<unknown> {
  return reader.deadline.step(() => {
    if (write.kind === "insert") toTypedDocument(write, call.sendOptions);
    else toTypedUpdate(write, call.sendOptions);
  });
}

/** Here and below, `knownId` is the `_id` that `errInfo` names. */
export function rebuildInsert(write: Insert, { sendOptions }: CallContext, knownId?: unknown): RebuiltDocument {
  const sent = toTypedDocument(write, sendOptions);
  const hasId = sent._id !== undefined;
  const _id = hasId ? sent._id : valueAsSent(knownId ?? new ObjectId());
  // The server moves `_id` to the front.
  return { write, document: { _id, ...sent }, hasStandInId: !hasId && knownId === undefined };
}

/** Applies an update to the document with this `_id`, or else to the first match. `undefined` if there is none. */
export async function rebuildUpdate(
  write: UpdateWrite,
  collection: CollectionContext,
  knownId?: unknown,
): Promise<RebuiltDocument | undefined> {
  const { reader, view, rules, call } = collection;
  const { update, query } = toTypedUpdate(write, call.sendOptions);
  const before = await (view ?? reader).findOne(knownId === undefined ? query : narrowQuery(query, knownId));
  if (!before) return write.upsert ? rebuildUpsert(write, collection, knownId) : undefined;
  const { document, edits } = await applyUpdate(reader, before, update, rules.collation, !view);
  return { write, before, document, edits };
}

export async function rebuildUpsert(
  write: UpdateWrite,
  { reader, rules, call }: CollectionContext,
  knownId?: unknown,
): Promise<RebuiltDocument> {
  const generatedId = valueAsSent(knownId ?? new ObjectId());
  const { update } = toTypedUpdate(write, call.sendOptions);
  const { document, edits } = await applyUpsert(reader, update, rules.collation, generatedId);
  return { write, document, edits, hasStandInId: knownId === undefined && document._id === generatedId };
}

/** The same query, for the document with this `_id` only. */
export function narrowQuery({ filter, collation, let: variables }: Query, id: unknown): Query {
  return { filter: narrowFilter(filter, id), collation, let: variables };
}

/** The filter is not wrapped in an `$and`, as some operators, such as `$near`, must stay at its top. */
function narrowFilter(filter: Document, id: unknown): Document {
  // In a filter, a document may hold operators, and a regular expression matches text.
  const namesOneId = filter._id !== undefined && typeOf(filter._id) !== "object" && typeOf(filter._id) !== "regex";
  if (namesOneId && isIdentical(filter._id, id)) return filter;
  const byId = { _id: { $eq: valueAsSent(id) } };
  if ("_id" in filter) return { ...filter, $and: [...(filter.$and ?? []), byId] };
  return { ...filter, ...byId };
}
