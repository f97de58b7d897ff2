import { Writable } from "node:stream";
import { inspect } from "node:util";
import fc from "fast-check";
import pino from "pino";
import { expect, test } from "vitest";
import {
  auditCollection,
  createValidator,
  explainError,
  explainValidation,
  previewWrite,
  serializeError,
} from "../../../src/index.js";
import { drawAuditPage } from "../../../src/tools/audit/page.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase({ monitorCommands: false, writeConcern: { w: 1 } });

const MARKER = /zqx|73519/i;
const key = fc.constantFrom("zqx@example-org", "zqx_73519", "73519000", "+1 73519");
const { content } = fc.letrec((tie) => ({
  content: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom("zqx", "ZQX-2024", "73519", 73519, 73519.5, -73519),
    fc.array(tie("content"), { minLength: 1, maxLength: 2 }).map((items) => [...items, items[0]]),
    fc.dictionary(fc.oneof(key, fc.constant("inner")), tie("content"), {
      minKeys: 1,
      maxKeys: 2,
      noNullPrototype: true,
    }),
  ),
}));

const { rule } = fc.letrec((tie) => ({
  rule: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(
      { bsonType: "double" },
      { bsonType: ["long", "date"] },
      { enum: ["zqy"] },
      { pattern: "^a", maximum: 0, multipleOf: 2 },
      { uniqueItems: true, maxProperties: 0 },
      { additionalProperties: false, required: ["zqy_7351"], properties: { zqy_7351: {} } },
      { required: ["zqy_7351"] },
      { not: {} },
      { type: "null", errorMessage: "${0#} ${1#} holds ${0}" },
    ),
    tie("rule").map((items) => ({ items })),
    tie("rule").map((additionalProperties) => ({ additionalProperties })),
    tie("rule").map((inner) => ({ patternProperties: { "^.+$": inner } })),
    tie("rule").map((inner) => ({ properties: { inner } })),
    fc.tuple(tie("rule"), tie("rule")).map((anyOf) => ({ anyOf })),
  ),
}));

/** Each setting, with the path that it has to protect. */
const SETTINGS = [
  [["holder", "data"], { values: "hide" }],
  [["holder", "data"], { values: "hide", reveal: ["other"] }],
  [["holder", "data"], { redact: ["holder"], reveal: ["holder"] }],
  [["holder", "data"], { redact: ["**.data"] }],
  [["holder", "data"], { redact: ['holder["data"]'] }],
  [["holder", "data"], { redact: ["*.data"], values: "hide", reveal: ["**"] }],
  [["holder", "tokens"], {}],
  [["cards", "number"], { values: "show" }],
];

// MongoDB 8.3.7 crashes when it refuses a write under an $expr that holds a conversion. Both errors quote the value.
const asDate = (value) => (server.wireVersion >= 28 ? { $dateFromString: { dateString: value } } : { $toDate: value });

const queriesOn = (path) => [
  {},
  { [path]: { $in: [1] } },
  { $or: [{ [path]: 1 }, { other: 1 }] },
  { $expr: { $eq: [`$${path}`, "$other"] } },
  ...(server.hasErrInfo ? [{ $expr: { $gt: [asDate(`$${path}`), "$other"] } }] : []),
];

test("no marker gets into any output, under any privacy setting", { timeout: PROPERTY_TIMEOUT }, async () => {
  const bare = await server.collection();
  await bare.createIndex({ "holder.data": 1, "holder.tokens": 1, "cards.number": 1 }, { unique: true });
  let issues = 0;
  const example = fc.tuple(fc.constantFrom(...SETTINGS), rule, content, fc.nat(), key);
  const property = fc.asyncProperty(example, async ([[[outer, name], privacy], schema, value, pick, extraKey]) => {
    const path = `${outer}.${name}`;
    const queries = queriesOn(path);
    const $jsonSchema = { required: ["absent"], properties: { [outer]: { properties: { [name]: schema } } } };
    const validator = { $jsonSchema, ...queries[pick % queries.length] };
    const document = () => ({ [outer]: { [name]: structuredClone(value) } });

    const outputs = [];
    const sink = new Writable({ write: (chunk, _, done) => done(void outputs.push(String(chunk))) });
    const logger = pino({ serializers: { err: serializeError }, base: null, timestamp: false }, sink);
    const db = explainValidation(server.db, { ...privacy, logger, scrub: true });
    const collection = db.collection(bare.collectionName);
    await db.command({ collMod: bare.collectionName, validator });
    await bare.deleteMany({});
    await bare.insertOne({ _id: 1, ...document() }, { bypassDocumentValidation: true });

    const errors = [
      await refusal(collection.insertOne({ _id: 2, ...document() })),
      await refusal(collection.updateOne({ _id: 1 }, { $set: { other: 0 } })),
      await refusal(collection.updateOne({ _id: 3 }, { $set: { [path]: value } }, { upsert: true })),
      await refusal(
        collection.insertMany(
          [
            { _id: 4, absent: 1, ...document() },
            { _id: 5, ...document() },
          ],
          { ordered: false },
        ),
      ),
    ];
    for (const error of errors) {
      issues += error.explanation.failures.flatMap((failure) => failure.issues).length;
      logger.error(error);
      logger.error({ err: new Error(`wrapped: ${error.message}`, { cause: error }) }, "failed");
      outputs.push(error, error.explanation, await explainError({ code: 121, errInfo: error.errInfo }, privacy));
    }
    const audit = await auditCollection(bare, { ...privacy, by: path });
    const update = { $inc: { [`${path}.${extraKey}.deeper`]: "text" } };
    outputs.push(
      audit,
      drawAuditPage({ subject: "a", isDatabase: true, scope: "", collections: [{ ...audit, name: "b" }], by: path }),
    );
    outputs.push(await previewWrite(collection, { updateOne: { filter: {}, update } }));
    outputs.push(await previewWrite(collection, { insertOne: { document: document() } }));
    outputs.push(createValidator(validator, { ...privacy, lossy: true }).validate(document()));
    for (const output of outputs) {
      const text = inspect(output, { depth: null, maxStringLength: null }) + JSON.stringify(output);
      expect(text.replaceAll(server.db.databaseName, "")).not.toMatch(MARKER);
    }
  });
  const parameters = propertyRuns(60);
  await fc.assert(property, parameters);
  expect(issues).toBeGreaterThan(4 * parameters.numRuns);
});
