import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, expect, test, vi } from "vitest";
import { auditCollection, explainValidation, previewWrite, serializeError } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { decryptingClient, encrypted } from "../../support/decrypting-client.js";
import { issuesOf, refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const PLAIN = "MARKER";
const validator = {
  $jsonSchema: { properties: { code: { bsonType: "binData" }, qty: { minimum: 0 }, kind: { enum: ["a"] } } },
  code: { $type: "binData" },
};
const stored = [1, -1].map((qty, index) => ({ _id: index + 1, code: encrypted(PLAIN), qty }));

const client = decryptingClient(server.uri, { bypassAutoEncryption: true });
const sent = [];
client.on("commandStarted", ({ command }) => sent.push(command));
afterAll(async () => {
  await client.close();
  expect(JSON.stringify(sent)).not.toContain(PLAIN);
});

async function open(options = {}, wrapperOptions = {}) {
  const { collectionName } = await server.collection({ validator, ...options }, stored);
  return explainValidation(client.db(server.db.databaseName), { reveal: ["**"], ...wrapperOptions }).collection(
    collectionName,
  );
}
const said = (error) => JSON.stringify([error.stack, error.explanation, serializeError(error)]);

test("the client does decrypt", async () => {
  expect((await (await open()).findOne()).code).toBe(PLAIN);
});

test("an update is explained from errInfo, and ciphertext is neither blamed nor shown", async () => {
  const collection = await open();
  const error = await refusal(
    collection.updateOne({ _id: 1 }, { $inc: { qty: -5 }, $set: { kind: encrypted(PLAIN) } }),
  );
  expect(issuesOf(error)).toEqual([server.hasErrInfo ? ["enum kind", "minimum qty"] : []]);
  expect(error.explanation.failures[0].note).toMatch(/decrypts/);
  expect(said(error)).not.toMatch(/MARKER|string/);
});

test("an insert is explained in full, as it was sent", async () => {
  const error = await refusal((await open()).insertOne({ code: encrypted(PLAIN), kind: encrypted(PLAIN), qty: -1 }));
  expect([issuesOf(error), error.explanation.failures[0].note]).toEqual([[["enum kind", "minimum qty"]], undefined]);
  expect(said(error)).not.toContain(PLAIN);
});

test("a preview, an audit and onWarning blame no ciphertext", async () => {
  const onWarning = vi.fn();
  const warning = await open({ validationAction: "warn" }, { onWarning });
  await warning.updateOne({ _id: 1 }, { $inc: { qty: 1 } });
  const collection = await open();
  const preview = await previewWrite(collection, { updateOne: { filter: { _id: 1 }, update: { $inc: { qty: 1 } } } });
  expect(preview.failures).toEqual([
    { namespace: collection.namespace, issues: [], certainty: "unknown", note: expect.stringMatching(/decrypts/) },
  ]);
  const audit = await auditCollection(collection, { by: "code" });
  expect(audit).toMatchObject({
    total: 2,
    invalid: 1,
    groups: [{ keyword: "unknown", hint: expect.stringMatching(/decrypts/) }],
  });
  expect(JSON.stringify(audit)).not.toContain(PLAIN);
  await sleep(200);
  expect(onWarning).not.toHaveBeenCalled();
});

test("what the driver encrypts on the way is neither probed nor judged as plain text", async () => {
  const { namespace, collectionName } = await server.collection({ validator });
  const encrypt = (command) =>
    command.insert
      ? { ...command, documents: command.documents.map((one) => ({ ...one, code: encrypted(one.code) })) }
      : command;
  const encrypting = decryptingClient(server.uri, { schemaMap: { [namespace]: {} } }, encrypt);
  encrypting.on("commandStarted", ({ command }) => sent.push(command));
  const collection = explainValidation(encrypting).db(server.db.databaseName).collection(collectionName);
  const error = await refusal(collection.insertOne({ code: PLAIN, qty: -1 }));
  const preview = await previewWrite(collection, { insertOne: { document: { code: PLAIN } } });
  await encrypting.close();
  expect([issuesOf(error), issuesOf(preview)]).toEqual([[server.hasErrInfo ? ["minimum qty"] : []], [[]]]);
});
