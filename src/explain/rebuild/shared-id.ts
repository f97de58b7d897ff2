// Where `_id` is not the shard key, several shards may each hold a document with the same `_id`. That is all that
// `errInfo` names, so the refused document has to be told from the others by its faults.
import { equalityKey } from "../../mongo/bson/compare.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import { decrypts } from "../../mongo/server/auto-encryption.js";
import type { Reader } from "../../mongo/server/reader.js";
import { Inconclusive } from "../../mongo/server/server-error.js";
import { conflictsWithErrInfo } from "../err-info/compare.js";
import type { ServerReport } from "../err-info/read.js";
import { applyUpdateToEach } from "../update/apply.js";
import { UpdateRejected } from "../update/update.js";
import { type Refusal, toTypedUpdate, type UpdateWrite } from "../write.js";
import { checkDocuments } from "./check.js";
import type { CollectionContext } from "./collection.js";
import { narrowQuery, type RebuiltDocument } from "./rebuild.js";

const UNCLEAR = "several shards hold a document with this _id, and it is not clear which was refused";

/** `undefined` where the write is no update, or the `_id` cannot be looked up. */
export async function isIdOnSeveralShards({ write, errInfo }: Refusal, reader: Reader): Promise<boolean | undefined> {
  if (write?.kind !== "update" || errInfo?.failingDocumentId === undefined || decrypts(reader.db)) return undefined;
  const filter = { _id: { $eq: valueAsSent(errInfo.failingDocumentId) } };
  const found = await reader.findFew({ filter, projection: { _id: 1 }, limit: 2 });
  return found.length > 1;
}

/** The one document with this `_id` that the update turns into what the server reported. Throws if there are several. */
export async function findRefusedAmongShards(
  write: UpdateWrite,
  collection: CollectionContext,
  id: unknown,
  report: ServerReport,
): Promise<RebuiltDocument> {
  const { reader, rules, view, call } = collection;
  // A view of earlier writes knows documents by their `_id` alone.
  if (view) throw new Inconclusive(UNCLEAR);
  const { update, query } = toTypedUpdate(write, call.sendOptions);
  const key = equalityKey(valueAsSent(id));
  const stored = (await reader.findFew(narrowQuery(query, id))).filter(({ _id }) => equalityKey(_id) === key);

  const candidates: RebuiltDocument[] = [];
  for (const [position, outcome] of (await applyUpdateToEach(reader, stored, update, rules.collation, false)).entries())
    if (!(outcome instanceof UpdateRejected)) candidates.push({ write, ...outcome, before: stored[position] });
  const reports = candidates.map(() => report);
  const checked = await checkDocuments(candidates, collection, reports);

  const invalid = checked.filter(({ violations }) => violations.length > 0);
  const [only, another] = invalid.filter(({ violations }) => !conflictsWithErrInfo(violations, report));
  if (!only || another) throw new Inconclusive(UNCLEAR);
  return only;
}
