import { BSONRegExp, Decimal128, Double, Long, Timestamp } from "mongodb";
import { describe, expect, test } from "vitest";
import { applyUpdate, applyUpdateToEach, applyUpsert } from "../../../src/explain/update/apply.js";
import { UpdateRejected } from "../../../src/explain/update/update.js";
import { identityKey } from "../../../src/mongo/bson/compare.js";
import { asSent } from "../../../src/mongo/bson/typed.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";
import { bothOutcomes, comparable, hasFixedOrder, readerOf } from "../../support/update-twin.js";

const server = await scratchDatabase();
const caseless = { locale: "en", strength: 1 };
const plain = await server.collection();
const collated = await server.collection({ collation: caseless });

const decimal = (text) => Decimal128.fromString(text);
const range = (length, make) => Array.from({ length }, (_, index) => make(index));
const emptyStamp = new Timestamp({ t: 0, i: 0 });
const on = (fields, change, options = {}) => ({ stored: { _id: 1, ...fields }, change, ...options });
const upsert = (filter, change = { $set: { z: 1 } }) => ({ filter, change });
const atPosition = (fields, filter, path) => on(fields, { $set: { [path]: "here" } }, { filter });

const APPLIED = {
  "an int that overflows into a long": on({ a: 2 ** 31 - 1, b: 65_536 }, { $inc: { a: 1 }, $mul: { b: 65_536 } }),
  "a double in decimal arithmetic": on({ a: decimal("1.10") }, { $inc: { a: 0.1 }, $mul: { b: decimal("-2.50") } }),
  "an equal result": on({ a: decimal("1.0"), b: new Double(-0) }, { $inc: { a: decimal("0.00"), b: 0 } }),
  "the ends of the decimal range": on(
    { a: decimal("9E+6144"), b: decimal("15E-6176"), c: decimal("1E+6000") },
    { $mul: { a: 10, b: decimal("0.1"), c: decimal("1E+140") } },
  ),
  "new fields, in the order of their names": on({}, { $set: { b: 1, "a.z": 1 }, $inc: { B: 1, "a.y": 1 } }),
  "names of Object.prototype": on({}, { $inc: { "__proto__.a": 1, toString: 1, "constructor.prototype.b": 1 } }),
  "null padding": on({ a: [1] }, { $set: { "a.4.b": 1 }, $unset: { "a.0": "" } }),
  "indexes past the end, in the version's order": on({ a: [] }, { $min: { "a.2": 1, "a.11": 1 } }),
  "an index with a leading zero": on({ a: [1, 2] }, { $inc: { "a.01": 1, "a.03": 1 } }),
  "$rename onto a field": on({ a: 1, b: 2, c: 3 }, { $rename: { c: "a", missing: "b" } }),
  "a replacement with an equal _id of another type": on({}, { _id: new Double(1) }),
  "$addToSet, where field order counts": on({ a: [{ x: 1, y: 2 }] }, { $addToSet: { a: { y: 2, x: 1 } } }),
  "$pull with a regular expression": on({ a: ["ab", "b", ["ac"]] }, { $pull: { a: new BSONRegExp("^a") } }),
  "$pull of a DBRef": on({ a: [{ $ref: "c", $id: 1 }, 2] }, { $pull: { a: { $ref: "c", $id: 1 } } }),
  "strings under a collation": on(
    { a: ["b", "A"], b: "a", c: ["É", "f"] },
    { $addToSet: { a: { $each: ["a", "C", "c"] } }, $max: { b: "B" }, $pullAll: { c: ["e"] } },
    { collation: caseless },
  ),
  "nested array filters": on(
    {
      a: [
        { k: 1, b: [1, 5] },
        { k: 2, b: 0 },
      ],
    },
    { $inc: { "a.$[row].b.$[big]": 1 } },
    { arrayFilters: [{ "row.k": 1 }, { big: { $gt: 2 } }] },
  ),
  "$ among equal elements": atPosition({ a: [1, 2, 2] }, { a: 2 }, "a.$"),
  "$ after conditions out of normal order": atPosition({ a: [1, 3, -1] }, { a: { $exists: true, $eq: -1 } }, "a.$"),
  "$ from another array": atPosition({ a: [1, 2, 3], b: [0] }, { a: 3 }, "b.$"),
  "$ between two arrays": atPosition({ a: [7, 7, 7], b: [1, 2, 3] }, { b: 3, a: 7 }, "a.$"),
  "$ beyond the shorter of two arrays": atPosition({ a: [7], b: [1, 2, 3] }, { b: 3, a: 7 }, "a.$"),
  "$ behind an index": atPosition({ a: [{ b: [1, 2, 3] }] }, { "a.0.b": 3 }, "a.0.b.$"),
  "$ behind an index, after two conditions": atPosition(
    { a: [{ b: [1, 2] }, 0] },
    { "a.0.b": { $exists: true, $eq: 2 } },
    "a.0.b.$",
  ),
  "$ beside an index": atPosition({ a: [5, 5], b: [1, 2, 3] }, { "a.1": 5, b: 3 }, "b.$"),
  "$ beside a negation and $expr": atPosition(
    { a: [1, 2], n: 1 },
    { a: 2, b: { $ne: 1 }, $expr: { $eq: ["$n", 1] } },
    "a.$",
  ),
  "empty timestamps in a replacement": on({}, { a: emptyStamp, b: { c: emptyStamp }, _id: 1 }),
  "an empty timestamp in $set": on({}, { $set: { a: emptyStamp } }),
  "an empty replacement": on({ a: 1 }, {}),
  "a pipeline that drops _id": on({ a: 1 }, [{ $replaceWith: { b: "$a" } }]),
  "an upsert's equalities": upsert({
    y: { $in: [1] },
    "b.c": { $eq: 2 },
    $and: [{ _id: 3 }],
    $or: [{ a: { $all: [4] } }],
  }),
  "an upsert's other conditions": upsert({ a: { $gt: 1 }, b: new BSONRegExp("b"), $or: [{ c: 1 }, { d: 1 }] }),
  "an upsert's $or of one value": upsert({ $or: [{ a: 1 }, { a: 1 }] }),
  "an upsert's $or of one value and another field": upsert({ $or: [{ a: 1 }, { a: 1 }, { b: 1 }] }),
  "an upsert's $in of one value": upsert({ a: { $in: [1, new Double(1)] } }),
  "an upsert's filter that cannot match": upsert({ a: 1, b: { $all: [] } }),
  "an upsert's empty $in": upsert({ a: 1, b: { $in: [] }, $or: [{ c: 1 }, { d: { $in: [] } }] }),
  "an upsert's $or of one value, spelt two ways": upsert({ c: 3, $or: [{ a: 1 }, { a: { $in: [1] } }] }),
  "an upsert's $or of the same two fields": upsert({ $or: [1, 1].map((a) => ({ a, b: 2 })) }),
  "an upsert's $elemMatch that cannot match": upsert({ a: 1, b: { $elemMatch: { $in: [] } } }),
  "an upsert's $not that cannot match": upsert({ a: 1, b: { $not: { $nin: [] } } }),
  "an upsert's $nor that cannot match": upsert({ a: 1, $nor: [{}] }),
  "an upsert's $nor of which one part always matches": upsert({ a: 1, $nor: [{ b: 1 }, { $and: [{}] }] }),
  "an upserted replacement": upsert({ _id: 5, a: 1 }, { b: 1 }),
  "an upsert's empty timestamp": upsert({ a: emptyStamp }, { $setOnInsert: { b: emptyStamp } }),
};

const REJECTED = {
  "$inc on a string": on({ a: "secret" }, { $inc: { a: 1 } }),
  "a long that overflows": on({ a: Long.MAX_VALUE }, { $inc: { a: 1 } }),
  "conflicting paths": on({}, { $set: { a: "secret" }, $unset: { "a.b": "" } }),
  "paths that meet in one element": on({ a: [1] }, { $set: { "a.$": 1, "a.0": 2 } }, { filter: { a: 1 } }),
  "another _id": on({}, { _id: "secret" }),
  "arithmetic on the type of _id": on({}, { $inc: { _id: decimal("0") } }),
  "$set of an equal _id of another type": on({}, { $set: { _id: new Double(1) } }),
  "$pull with a schema": on({ a: [{}] }, { $pull: { a: { $jsonSchema: {} } } }),
  "too much padding": on({ a: [] }, { $set: { "a.1500001": 1 } }),
  "a document over 16 MB": on({ a: "x".repeat(8.5e6) }, { $set: { b: "x".repeat(8.5e6) } }),
  "a field inside a string": on({ a: "secret" }, { $set: { "a.b": 1 } }),
  "$rename out of an array": on({ a: [{ b: 1 }] }, { $rename: { "a.0.b": "c" } }),
  "$ with no match": on({ a: [1] }, { $set: { "a.$": 1 } }),
  "an unused array filter": on({ a: [1] }, { $set: { a: 1 } }, { arrayFilters: [{ x: 1 }] }),
  "a malformed condition that meets no element": on({}, { $pull: { a: { $not: { $gt: 0 } } } }),
  "a pipeline that throws": on({ a: "secret" }, [{ $set: { a: { $toInt: "$a" } } }]),
  "a pipeline that would write": on({}, [{ $out: "elsewhere" }]),
  "a field matched twice by an upsert": upsert({ a: "secret", "a.b": 1 }),
  "a part of _id in an upserted replacement": upsert({ "_id.a": 1 }, { b: 1 }),
};

describe("as the server does", () => {
  test.each(Object.entries(APPLIED))("applies %s", async (_, example) => {
    const { ours, theirs } = await bothOutcomes(server.db, plain, example);
    expect(theirs).toHaveProperty("_id");
    const isOrdered = hasFixedOrder(server, example);
    expect(comparable(ours, isOrdered)).toEqual(comparable(theirs, isOrdered));
  });

  test("applies $sort with many ties", async () => {
    const stored = { a: range(100, (id) => ({ id, score: (id * 7) % 3 })) };
    const example = on(stored, { $push: { a: { $each: [], $sort: { score: -1 }, $slice: 50 } } });
    const { ours, theirs } = await bothOutcomes(server.db, plain, example);
    // The order of ties is that of the C++ library. We follow the Linux builds.
    const isLinux = (await server.db.admin().serverInfo()).buildEnvironment.target_os === "linux";
    const specified = (document) => (isLinux ? document : { a: document.a.map(({ score }) => score) });
    expect(comparable(specified(ours))).toEqual(comparable(specified(theirs)));
  });

  test.each(Object.entries(REJECTED))("rejects %s, and shows no value", async (_, example) => {
    const { ours, theirs } = await bothOutcomes(server.db, plain, example);
    expect(theirs).toBeInstanceOf(Error);
    expect(ours).toBeInstanceOf(UpdateRejected);
    expect(ours.stack).not.toContain("secret");
  });

  test("takes $ from an $or on one field, in the versions that do", async () => {
    const example = atPosition({ a: [1, 2] }, { $or: [{ a: 2 }, { a: 9 }] }, "a.$");
    const { ours, theirs } = await bothOutcomes(server.db, plain, example);
    expect(comparable(ours)).toEqual(comparable(theirs));
  });

  test.each([
    ["applies", on({ a: ["a"] }, { $addToSet: { a: "A" } })],
    ["gives way to the update's", on({ a: ["a"] }, { $addToSet: { a: "A" } }, { collation: { locale: "simple" } })],
    ["meets an upsert's $in", upsert({ a: { $in: ["a", "á"] } })],
  ])("the collection's collation %s", async (_, example) => {
    const { ours, theirs } = await bothOutcomes(server.db, collated, example, caseless);
    expect(comparable(ours)).toEqual(comparable(theirs));
  });
});

test("plain operators, replacements and upserts send no command", async () => {
  const reader = readerOf(server.db, plain);
  const stored = asSent({ _id: 1, list: ["b"], rows: [{ n: 1 }] });
  const change = { $set: { a: 1 }, $inc: { "rows.$[].n": 1 }, $push: { list: { $each: ["a"], $sort: 1 } } };
  const commands = await server.commandsDuring(async () => {
    await applyUpdate(reader, stored, asSent({ filter: {}, change }));
    await applyUpdate(reader, stored, asSent({ filter: {}, change: { a: 1 } }));
    const inserted = await applyUpsert(reader, { filter: { a: "b" }, change: { $set: { c: "d" } } }, undefined, "id");
    expect(inserted.document).toEqual({ _id: "id", a: "b", c: "d" });
  });
  expect(commands).toEqual([]);
});

describe("a batch", () => {
  const stored = range(300, (id) => asSent({ _id: id, n: String(id), list: [id % 3, 5, `t${id}`] }));

  test.each([
    ["a pipeline", { change: [{ $set: { n: { $toInt: "$n" } } }] }, 2],
    ["a condition", { change: { $pull: { list: { $lt: 2 } } } }, 1],
    ["a collation", { change: { $addToSet: { list: "T7" } }, collation: caseless }, 1],
    ["a position", { filter: { list: { $gte: 2 } }, change: { $inc: { "list.$": 1 } } }, 2],
  ])("shares its reads for %s", async (_, statement, reads) => {
    const collection = await server.collection({}, stored);
    const update = asSent({ filter: {}, ...statement });
    const reader = readerOf(server.db, collection);
    let ours = [];
    const commands = await server.commandsDuring(async () => {
      ours = (await applyUpdateToEach(reader, stored, update)).map(({ document }) => document);
    });
    await collection.updateMany(update.filter, update.change, { collation: statement.collation });
    expect(ours).toEqual(await collection.find({}, { promoteValues: false, sort: { _id: 1 } }).toArray());
    expect(commands).toHaveLength(reads);
  });

  test("rejects only the document on which a pipeline throws", async () => {
    const update = asSent({ filter: {}, change: [{ $set: { n: { $divide: [1, { $subtract: ["$_id", 41] }] } } }] });
    const outcomes = await applyUpdateToEach(readerOf(server.db, plain), stored, update);
    expect(outcomes.flatMap((outcome, index) => (outcome instanceof UpdateRejected ? index : []))).toEqual([41]);
  });
});

test("a read that fails is not taken for a rejected update", async () => {
  const reader = readerOf(server.db, { collectionName: "" });
  const error = await refusal(applyUpdate(reader, { _id: "a" }, { filter: {}, change: [{ $unset: "a" }] }));
  expect(error.name).toBe("MongoServerError");
});

test("an array of 200,000 items", async () => {
  const example = on(
    { a: range(200_000, (index) => index), b: range(200_000, (index) => `t${index}`) },
    { $inc: { "a.$[big]": 1 }, $addToSet: { b: { $each: ["T5", "new"] } } },
    { arrayFilters: [{ big: { $gt: 199_990 } }], collation: caseless },
  );
  const { ours, theirs } = await bothOutcomes(server.db, plain, example);
  expect(ours.b).toHaveLength(200_001);
  expect(identityKey(ours) === identityKey(theirs)).toBe(true);
});
