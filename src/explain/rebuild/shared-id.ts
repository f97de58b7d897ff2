import type { Document } from "mongodb";
import { equalityKey } from "../../mongo/bson/equality.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import type { Reader } from "../../mongo/server/reader.js";
import { Inconclusive } from "../../mongo/server/server-error.js";
import { agreement } from "../err-info/compare.js";
import type { ServerReport } from "../err-info/read.js";
import { applyUpdateToEach } from "../update/apply.js";
import { UpdateRejected } from "../update/update.js";
import { typedUpdate, type UpdateWrite } from "../write.js";
import { type CollectionContext, checkRebuilt, narrowedTo, type RebuiltDocument } from "./rebuild.js";

// Where `_id` is not the shard key, several shards may each hold a document with the same one. `errInfo` names no more.

const UNCLEAR = "several shards hold a document with this _id, and it is not clear which was refused";

export async function hasTwins(reader: Reader, id: unknown): Promise<boolean> {
  const found = await reader.findFew({ filter: { _id: { $eq: valueAsSent(id) } }, projection: { _id: 1 }, limit: 2 });
  return found.length > 1;
}

/** The one twin of which the update makes what the server reported. One that it has already changed can fit as well. */
export async function refusedTwin(
  write: UpdateWrite,
  context: CollectionContext,
  id: unknown,
  report: ServerReport,
): Promise<RebuiltDocument> {
  const { reader, rules, view } = context;
  // A replay knows documents by their `_id` alone.
  if (view) throw new Inconclusive(UNCLEAR);
  const { update, query } = typedUpdate(write, context.sendOptions);
  const isTwin = ({ _id }: Document) => equalityKey(_id) === equalityKey(valueAsSent(id));
  const twins = (await reader.findFew(narrowedTo(id, query))).filter(isTwin);
  const results = await applyUpdateToEach(reader, twins, update, rules.collation, false);
  const candidates = results.flatMap((applied, position) =>
    applied instanceof UpdateRejected ? [] : { write, ...applied, before: twins[position] },
  );
  const fitting = (
    await checkRebuilt(
      candidates,
      context,
      candidates.map(() => report),
    )
  ).filter(({ violations }) => violations.length > 0 && agreement(violations, report) !== "conflict");
  const [only, another] = fitting;
  if (!only || another) throw new Inconclusive(UNCLEAR);
  return only;
}
