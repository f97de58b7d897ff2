import type { Document, MongoClient } from "mongodb";
import type { AcceptedWrite, Target } from "../explain/write.js";
import type { Call } from "./watch.js";
import { namedWrite, refusable, targetNamed } from "./write-model.js";

/** `client.bulkWrite`, whose models each name their own collection. Its errors carry no `errInfo`. */
export function clientBulkWriteCall(
  client: MongoClient,
  models: readonly Document[],
  options: Document | undefined,
): Call {
  const db = client.db();
  const targets = new Map<string, Target>();
  const targetAt = (index: number) => {
    const namespace = String(models[index]?.namespace);
    if (!targets.has(namespace)) targets.set(namespace, targetNamed(db, namespace));
    return targets.get(namespace) as Target;
  };
  const writeAt = (index: number) => namedWrite(models[index]?.name, models[index] ?? {}, options?.let);
  return {
    operation: "bulkWrite",
    db,
    // The driver serializes these models with the defaults of its bson package, whatever options are set.
    bsonOptions: { ignoreUndefined: true },
    options: { ...options, ignoreUndefined: undefined, serializeFunctions: undefined },
    size: models?.length,
    sent: models,
    isSortedByKind: false,
    writeAt,
    refusals: (reported) =>
      reported.map((one) =>
        one.index === undefined ? one : { ...one, target: targetAt(one.index), write: refusable(writeAt(one.index)) },
      ),
    accepted(result) {
      // The count covers all collections, so it says nothing about one of several.
      const isOneCollection = new Set(models.map(({ namespace }) => namespace)).size === 1;
      const modifiedCount = isOneCollection ? Number(result?.modifiedCount) + Number(result?.upsertedCount) : 0;
      const byTarget = new Map<Target, AcceptedWrite[]>();
      for (const index of models.keys()) {
        const [target, write] = [targetAt(index), writeAt(index)];
        if (!byTarget.has(target)) byTarget.set(target, []);
        if (write) byTarget.get(target)?.push({ write, index, modifiedCount });
      }
      return [...byTarget];
    },
  };
}
