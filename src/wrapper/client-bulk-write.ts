import type { Document, MongoClient } from "mongodb";
import type { AcceptedWrite, Target } from "../explain/write.js";
import { groupBy } from "../util/lists.js";
import { getOrCreate } from "../util/memoize.js";
import type { Call } from "./call.js";
import { parseTarget, readNamedWrite, unlessDelete } from "./write-model.js";

/** `client.bulkWrite`, whose models each name their own collection. Its errors carry no `errInfo`. */
export function describeClientBulkWrite(client: MongoClient, models: readonly Document[], options?: Document): Call {
  const db = client.db();
  const targets = new Map<string, Target>();
  const getTargetAt = (index: number) => {
    const namespace = String(models[index]?.namespace);
    return getOrCreate(targets, namespace, () => parseTarget(db, namespace));
  };
  const isOrdered = options?.ordered !== false;
  const getWrite = (index: number) => readNamedWrite(models[index]?.name, models[index] ?? {}, options?.let);

  return {
    operation: "bulkWrite",
    db,
    // The driver serializes these models with the defaults of its bson package, whatever options are set.
    bsonOptions: { ignoreUndefined: true },
    options: { ...options, ignoreUndefined: undefined, serializeFunctions: undefined },
    batch: { size: models?.length, sent: models, isOrdered, isSortedByKind: false, getWrite },
    listRefusals: (reported) =>
      reported.map((one) => {
        if (one.index === undefined) return one;
        return { ...one, target: getTargetAt(one.index), write: unlessDelete(getWrite(one.index)) };
      }),
    listAccepted(result) {
      const indexesByTarget = groupBy([...models.keys()], getTargetAt);
      // The counts cover all collections, so they say nothing about one of several.
      const changed = Number(result?.modifiedCount) + Number(result?.upsertedCount);
      const modifiedCount = indexesByTarget.size === 1 ? changed : 0;
      const toAccepted = (index: number): AcceptedWrite[] => {
        const write = getWrite(index);
        return write ? [{ write, index, modifiedCount }] : [];
      };
      return [...indexesByTarget].map(([target, indexes]) => [target, indexes.flatMap(toAccepted)]);
    },
  };
}
