import { expect, test, vi } from "vitest";
import { auditCollection, explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";

const server = await scratchDatabase();
const counts = ({ groups }) =>
  Object.fromEntries(groups.map(({ keyword, path, count }) => [`${keyword} ${path}`.trim(), count]));

const variant = (kind, needs) => ({ required: [needs], properties: { kind: { enum: [kind] } } });
const validator = {
  $jsonSchema: {
    required: ["name"],
    additionalProperties: false,
    properties: {
      _id: {},
      name: { type: "string" },
      version: {},
      age: {},
      lines: { items: { properties: { qty: { exclusiveMinimum: 0 } } } },
      years: { additionalProperties: { type: "number" } },
      pay: { oneOf: [variant("card", "last4"), variant("bank", "holder")] },
    },
  },
  age: { $not: { $lt: 18 } },
};
const stored = [
  { _id: 1, version: 1, name: "fine" },
  { _id: 2, version: 1, lines: [{ qty: 0 }, { qty: -1 }] },
  { _id: 3, version: 2, name: "a", lines: [{ qty: 1 }, { qty: 0 }], age: 3 },
  { _id: 4, version: 1, extra: 1, years: { 2024: "x" } },
  { _id: 5, name: "b", pay: { kind: "card" } },
  { _id: 6, name: "c", pay: { kind: "bank" } },
  { _id: 7, name: "d", pay: { kind: "cash" } },
];

test("causes are counted by document, and each filter finds just its documents", async () => {
  const collection = await server.collection({}, stored);
  const result = await auditCollection(collection, { validator });
  expect([result.total, result.invalid]).toEqual([7, 6]);
  expect(counts(result)).toEqual({
    "minimum lines.*.qty": 2,
    "required name": 2,
    "$not age": 1,
    "additionalProperties extra": 1,
    "bsonType years.2024": 1,
    "enum pay.kind": 1,
    "required pay.holder": 1,
    "required pay.last4": 1,
  });
  expect(result.groups[0]).toMatchObject({ message: "must be greater than 0", exampleIds: [2, 3] });
  for (const { filter, exampleIds } of result.groups)
    expect(await collection.distinct("_id", filter)).toEqual(exampleIds);
});

test("only invalid documents travel, under the stored validator by default", async () => {
  const many = Array.from({ length: 5000 }, (_, _id) => (_id % 10 === 0 ? { _id } : { _id, name: "fine" }));
  const collection = await server.collection(
    { validator: { $jsonSchema: { required: ["name"] }, $comment: "ours" } },
    many,
  );
  const replies = [];
  const record = ({ reply }) => replies.push(...(reply.cursor?.firstBatch ?? reply.cursor?.nextBatch ?? []));
  server.client.on("commandSucceeded", record);
  const onProgress = vi.fn();
  const result = await auditCollection(explainValidation(collection), { examples: 1, onProgress });
  server.client.off("commandSucceeded", record);
  expect(result).toMatchObject({ total: 5000, invalid: 500, groups: [{ count: 500, exampleIds: [0] }] });
  expect(replies.filter(({ name }) => name === "fine")).toEqual([]);
  expect(onProgress).toHaveBeenLastCalledWith({ total: 5000, invalid: 500 });
});

test("filter, sample and by", async () => {
  const collection = await server.collection({}, stored);
  expect(await auditCollection(collection, { validator, filter: { version: 1 } })).toMatchObject({
    total: 3,
    invalid: 2,
  });
  expect(await auditCollection(collection, { validator: { required: ["none"] }, sample: 4 })).toMatchObject({
    total: 4,
    invalid: 4,
  });
  expect((await auditCollection(collection, { validator, by: "version" })).breakdown).toEqual([
    { value: null, total: 3, invalid: 3 },
    { value: 1, total: 3, invalid: 2 },
    { value: 2, total: 1, invalid: 1 },
  ]);
});

test("an $expr that throws on one document makes that one invalid", async () => {
  const collection = await server.collection({}, [{ size: 1 }, { size: 0 }, { size: 9 }]);
  const result = await auditCollection(collection, { validator: { $expr: { $gt: [{ $divide: [4, "$size"] }, 1] } } });
  expect([result.invalid, counts(result)]).toEqual([2, { $expr: 2 }]);
  expect(result.groups[0].filter).toBeUndefined();
});

test("a cause's filter keeps within the audit's own", async () => {
  const collection = await server.collection({}, stored);
  const { groups } = await auditCollection(collection, {
    validator: { required: ["name"] },
    filter: { _id: { $gt: 2 } },
  });
  expect([groups[0].count, await collection.distinct("_id", groups[0].filter)]).toEqual([1, [4]]);
});

test("names that are data do not make endless groups", async () => {
  const collection = await server.collection(
    {},
    Array.from({ length: 1100 }, (_, index) => ({ [`key${index}`]: 1 })),
  );
  const { groups } = await auditCollection(collection, {
    validator: { additionalProperties: false, properties: { _id: {} } },
  });
  expect([groups.length, groups[0].path, groups[0].count]).toEqual([1001, "**", 100]);
});

test("a signal stops it, and a missing collection is an error", async () => {
  const controller = new AbortController();
  const collection = await server.collection(
    {},
    Array.from({ length: 1000 }, () => ({})),
  );
  const stopped = auditCollection(collection, {
    validator,
    signal: controller.signal,
    onProgress: () => controller.abort(new Error("enough")),
  });
  await expect(stopped).rejects.toThrow("enough");
  await expect(auditCollection(server.db.collection("absent"))).rejects.toThrow(/does not exist/);
});

test("a group has a hint only where it fits every document", async () => {
  const validator = { $jsonSchema: { properties: { qty: { bsonType: "int" } } } };
  const hintsFor = async (...values) => {
    const collection = await server.collection(
      {},
      values.map((qty) => ({ qty })),
    );
    return (await auditCollection(collection, { validator })).groups.map(({ hint }) => hint);
  };
  expect(await hintsFor("1", "2")).toEqual(["such a value can be converted to an int"]);
  expect(await hintsFor("1", "many", "2")).toEqual([undefined]);
});

test("a cause names each of the rules that its documents break", async () => {
  const collection = await server.collection({}, [
    { low: 5, high: 1 },
    { low: 1, high: 500 },
  ]);
  const $and = [{ $expr: { $lt: ["$low", "$high"] } }, { $expr: { $lt: ["$high", 100] } }];
  expect((await auditCollection(collection, { validator: { $and } })).groups).toMatchObject([
    { count: 2, message: "low must be less than high; another rule: high must be less than 100" },
  ]);
});

test("a breakdown gives no total for texts that a collation counts as one", async () => {
  const documents = ["a", "A", "A", 1].map((kind) => ({ kind }));
  const collection = await server.collection({ collation: { locale: "en", strength: 2 } }, documents);
  expect((await auditCollection(collection, { validator: { required: ["name"] }, by: "kind" })).breakdown).toEqual([
    { value: "A", invalid: 2 },
    { value: 1, invalid: 1, total: 1 },
    { value: "a", invalid: 1 },
  ]);
});

test("the filter for a type that a union does not take leaves out the faults inside its branches", async () => {
  const documents = ["n/a", {}, null].map((home, _id) => ({ _id, home }));
  const collection = await server.collection({}, documents);
  const home = { anyOf: [{ bsonType: "object", required: ["city"] }, { bsonType: "null" }] };
  const { groups } = await auditCollection(collection, { validator: { $jsonSchema: { properties: { home } } } });
  expect(await Promise.all(groups.map(({ filter }) => collection.distinct("_id", filter)))).toEqual([[0], [1]]);
});

test("a union has no filter that would also find the documents of another cause", async () => {
  const collection = await server.collection({}, [
    { _id: 0, contact: {} },
    { _id: 1, contact: "x" },
  ]);
  const having = (name) => ({ bsonType: "object", required: [name] });
  const contact = { anyOf: [having("email"), having("phone"), { bsonType: "string", minLength: 3 }] };
  const { groups } = await auditCollection(collection, { validator: { $jsonSchema: { properties: { contact } } } });
  const found = await Promise.all(groups.map(({ filter }) => filter && collection.distinct("_id", filter)));
  expect(Object.fromEntries(groups.map(({ keyword }, index) => [keyword, found[index]]))).toEqual({ minLength: [1] });
  expect(groups.map(({ keyword }) => keyword)).toContain("anyOf");
});
