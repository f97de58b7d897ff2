import { BSON, ObjectId } from "mongodb";
import { applyUpdate, applyUpsert } from "../../src/explain/update/apply.js";
import { UpdateRejected } from "../../src/explain/update/update.js";
import { identityKey } from "../../src/mongo/bson/compare.js";
import { mapFields } from "../../src/mongo/bson/fields.js";
import { typeOf } from "../../src/mongo/bson/type.js";
import { asSent, asTyped, TYPED } from "../../src/mongo/bson/typed.js";
import { Deadline } from "../../src/mongo/server/deadline.js";
import { Reader } from "../../src/mongo/server/reader.js";

export function readerOf(db, collection) {
  return new Reader(db, collection.collectionName, new Deadline(100_000));
}

export const asText = (value) => BSON.EJSON.stringify(value, { relaxed: false });

const byName = ([left], [right]) => (left < right ? -1 : 1);

const isRecent = (seconds) => Math.abs(seconds - Date.now() / 1000) < 600;

/** Masks what no two runs share: the clock, a generated _id, and the bits inside a NaN. */
function masked(value, isOrdered) {
  const type = typeOf(value);
  const inner = (child) => masked(child, isOrdered);
  if (type === "array") return value.map(inner);
  if (type === "object")
    return mapFields(isOrdered ? value : Object.fromEntries(Object.entries(value).sort(byName)), inner);
  const varies =
    (type === "date" && isRecent(value / 1000)) ||
    (type === "timestamp" && isRecent(value.t)) ||
    (type === "objectId" && isRecent(value.getTimestamp() / 1000)) ||
    ((type === "double" || type === "decimal") && String(value) === "NaN");
  return varies ? `<some ${type}>` : value;
}

/** The bytes decide, and the text makes a difference readable. */
export function comparable(outcome, isOrdered = true) {
  if (outcome instanceof Error) return "rejected";
  const steady = masked(outcome, isOrdered);
  return { text: asText(steady), bytes: identityKey(steady) };
}

/** From 7.0, the fields that an upsert takes from its filter come in the order of a hash table. */
export const hasFixedOrder = (server, { stored, filter = {} }) =>
  server.major < 7 || stored !== undefined || Object.keys(filter).length === 0;

function keeping(isExpected) {
  return (error) => {
    if (isExpected(error)) return error;
    throw error;
  };
}

/**
 * Runs one update here and on the server, in a collection with no validator. With no `stored` document it is an
 * upsert. `theirs` is null where the filter does not match.
 */
export async function bothOutcomes(db, collection, example, collectionCollation?) {
  const { stored, ...statement } = asSent(example, { ignoreUndefined: true });
  const update = { filter: {}, ...statement };
  const writeConcern = { w: 1 };
  await collection.deleteMany({}, { writeConcern });
  if (stored) await collection.insertOne(stored, { writeConcern });

  const reader = readerOf(db, collection);
  const before = identityKey([stored, update]);
  const ours = await (stored
    ? applyUpdate(reader, stored, update, collectionCollation)
    : applyUpsert(reader, update, collectionCollation, new ObjectId())
  ).then(
    ({ document }) => document,
    keeping((error) => error instanceof UpdateRejected),
  );
  if (identityKey([stored, update]) !== before) throw new Error("the document or the update was modified");

  const { filter: query, change, ...options } = update;
  const command = { findAndModify: collection.collectionName, query, update: change, ...options, writeConcern };
  const theirs = await db.command({ ...command, upsert: !stored, new: true }, TYPED).then(
    (reply) => asTyped(reply.value),
    keeping((error) => error.name === "MongoServerError"),
  );
  return { ours, theirs, update };
}
