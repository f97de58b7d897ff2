import { createServer } from "node:http";
import { BSON, Decimal128, Long, ObjectId } from "mongodb";
import { expect, test } from "vitest";
import { explainValidation, SchemaError } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const db = explainValidation(server.db);
let created = 0;

async function sentFor(validator) {
  const commands = await server.commandsDuring(() => db.createCollection(`own${++created}`, { validator }));
  return commands.find(({ commandName }) => commandName === "create").command.validator;
}

test("references are inlined, BSON values survive, and the caller's object is not changed", async () => {
  const money = {
    bsonType: "decimal",
    minimum: new Decimal128("0.01"),
    enum: [new ObjectId(), new Date(0), Long.fromInt(1)],
  };
  const $jsonSchema = {
    definitions: { money },
    $defs: { list: { items: { $ref: "#/definitions/money" } } },
    properties: { all: { $ref: "#/$defs/list" } },
  };
  const before = BSON.serialize($jsonSchema);
  expect(await sentFor({ $jsonSchema })).toEqual({ $jsonSchema: { properties: { all: { items: money } } } });
  expect(BSON.serialize($jsonSchema)).toEqual(before);
});

test("fields that are named like keywords, and data in enum, are left alone", async () => {
  const data = { enum: [{ definitions: { $ref: "#/nowhere" } }] };
  const sent = await sentFor({
    $jsonSchema: { $defs: { data }, properties: { $ref: { minimum: 1 }, definitions: { $ref: "#/$defs/data" } } },
  });
  expect(sent).toEqual({ $jsonSchema: { properties: { $ref: { minimum: 1 }, definitions: data } } });
});

test("a validator that the server accepts is sent as it is", async () => {
  const validator = { $jsonSchema: { properties: { name: { type: "string" } }, type: "object" }, age: { $gt: 0 } };
  expect(await sentFor(validator)).toBe(validator);
});

test("collMod is inlined too, and its rules hold at once", async () => {
  const collection = explainValidation(await server.collection({ validator: { $jsonSchema: { required: ["old"] } } }));
  await refusal(collection.insertOne({}));
  const $jsonSchema = { $ref: "#/definitions/named", definitions: { named: { required: ["name"] } } };
  await db.command({ collMod: collection.collectionName, validator: { $and: [{ $jsonSchema }] } });
  expect(issuesOf(await refusal(collection.insertOne({})))).toEqual([["required name"]]);
});

test("a reference is never fetched, and nothing is sent", async () => {
  let requests = 0;
  const site = createServer((_, response) => response.end(`{"title": "${++requests}"}`));
  await new Promise((resolve) => site.listen(0, "127.0.0.1", resolve));
  const commands = await server.commandsDuring(async () => {
    const error = await refusal(
      sentFor({ $jsonSchema: { $ref: `http://127.0.0.1:${site.address().port}/schema.json` } }),
    );
    expect(error).toBeInstanceOf(SchemaError);
    expect(error.message).toContain("never fetched");
  });
  site.close();
  expect([requests, commands]).toEqual([0, []]);
});

test.for([
  ["larger than 16 MB", 60, (next) => ({ properties: { left: next, right: next } })],
  ["nested too deeply", 2000, (next) => ({ items: next })],
])("references that would be %s are refused before they are expanded", async ([message, length, link]) => {
  const definitions = Object.fromEntries(
    Array.from({ length }, (_, level) => [level, link({ $ref: `#/definitions/${level + 1}` })]),
  );
  const error = await refusal(
    sentFor({ $jsonSchema: { definitions: { ...definitions, [length]: {} }, $ref: "#/definitions/0" } }),
  );
  expect(error).toBeInstanceOf(SchemaError);
  expect(error.message).toContain(message);
});
