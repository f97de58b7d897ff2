import { BSON } from "mongodb";
import { describe, expect, test } from "vitest";
import { explainValidation, previewWrite } from "../../../src/index.js";
import { LOG_PADDING } from "../../../src/mongo/server/quiet-log.js";
import { scratchDatabase } from "../../support/database.js";
import { insertBytes, withUndefined } from "../../support/raw-insert.js";
import { issuesOf, refusal } from "../../support/refusals.js";

const server = await scratchDatabase();

describe("a large document", () => {
  const events = Array.from({ length: 20_000 }, (_, n) => ({ at: new Date(n), kind: "click", n }));
  const stored = { _id: 1, log: { open: true, events }, qty: 5 };
  const schema = (log) => ({ $jsonSchema: { properties: { qty: { minimum: 0 }, log: { properties: log } } } });
  const stock = async (log = {}) => explainValidation(await server.collection({ validator: schema(log) }, [stored]));

  test.for([
    ["operators", { $inc: { qty: -9 } }],
    ["a pipeline", [{ $set: { qty: { $subtract: ["$qty", 9] } } }]],
  ])("is whole in failure.document, and what %s leave alone is never sent back", async ([, update]) => {
    const collection = await stock();
    let failure: unknown;
    const commands = await server.commandsDuring(async () => {
      [failure] = (await refusal(collection.updateOne({ _id: 1 }, update))).explanation.failures;
    });
    expect(Math.max(...commands.map(({ command }) => BSON.calculateObjectSize(command)))).toBeLessThan(
      LOG_PADDING.length + 2000,
    );
    expect(Buffer.compare(BSON.serialize(failure.document), BSON.serialize({ ...stored, qty: -4 }))).toBe(0);
  });

  test("is checked in full where the rules or the update reach into it", async () => {
    const items = { properties: { n: { maximum: 19_999 } } };
    const collection = await stock({ events: { maxItems: 20_000, items } });
    const error = await refusal(collection.updateOne({ _id: 1 }, { $push: { "log.events": { n: 20_000 } } }));
    expect(issuesOf(error)).toEqual([["maxItems log.events", "maximum log.events.20000.n"]]);
    expect(structuredClone(error.explanation.failures[0].issues)).toHaveLength(2);
  });
});

describe("a stored undefined is judged as the server judges it", () => {
  const property = (schema) => ({ $jsonSchema: { properties: { a: schema } } });

  test.for([
    { $jsonSchema: { required: ["a"] } },
    property({ bsonType: "null" }),
    property({ bsonType: "undefined" }),
    property({ enum: [null] }),
    { $jsonSchema: { additionalProperties: false, properties: { _id: {}, n: {} } } },
    { a: null },
    { a: { $ne: null } },
    { a: { $exists: true } },
    { a: { $type: "null" } },
    { $expr: { $eq: [{ $type: "$a" }, "undefined"] } },
  ])("the verdict agrees under %j", async (validator) => {
    const collection = await server.collection({ validator });
    for (const update of [{ $inc: { n: 1 } }, [{ $set: { n: 7 } }]]) {
      await collection.deleteMany({});
      await insertBytes(server.uri, collection, withUndefined({ _id: 1, a: null, n: 1 }));
      const { failures } = await previewWrite(collection, { updateOne: { filter: { _id: 1 }, update } });
      const isRefused = await collection.updateOne({ _id: 1 }, update).then(
        () => false,
        (error) => error.code === 121,
      );
      expect(failures.map(({ certainty }) => certainty)).toEqual(isRefused ? ["predicted"] : []);
    }
  });

  test("or not at all, where it would have to be sent", async () => {
    const collection = await server.collection({ validator: { $expr: { $ne: ["$a", "$n"] } } });
    await insertBytes(server.uri, collection, withUndefined({ _id: 1, a: null, n: 1 }));
    const { failures } = await previewWrite(collection, { updateOne: { filter: {}, update: { $set: { n: null } } } });
    expect(failures).toMatchObject([{ certainty: "unknown", note: expect.stringContaining("holds undefined") }]);
  });
});
