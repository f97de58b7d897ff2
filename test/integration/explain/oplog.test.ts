import { MongoClient } from "mongodb";
import { afterAll, afterEach, describe, expect, test } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { privateServer } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await privateServer();
const other = await MongoClient.connect(server.uri);
afterAll(() => other.close());
const failPoint = (mode, data = {}) => other.db("admin").command({ configureFailPoint: "failCommand", mode, data });
afterEach(() => failPoint("off"));

const ORDERED = { $expr: { $lte: ["$from", "$to"] } };
const BOUNDED = { $jsonSchema: { properties: { from: { maximum: 5 } } } };
const stored = Array.from({ length: 10 }, (_, _id) => ({ _id, from: 1, to: 5 }));

/** Refuses an update of each `_id` at once, after a write elsewhere has moved the cluster time. */
async function refuseWhileBusy(collection, ids, update) {
  await other.db(server.db.databaseName).collection("busy").insertOne({});
  let errors = [];
  const commands = await server.commandsDuring(async () => {
    errors = await Promise.all(ids.map((_id) => refusal(collection.updateOne({ _id }, update))));
  });
  const reads = commands.filter(({ command }) => command.find === "oplog.rs").map(({ command }) => command.filter.ns);
  const scans = reads.filter((namespace) => namespace === collection.namespace).length;
  return { reads, scans, failures: errors.map(({ explanation }) => explanation.failures[0]) };
}

describe.runIf(server.hasErrInfo)("the oplog", () => {
  const open = async (validator, options) => explainValidation(await server.collection({ validator }, stored), options);
  const all = stored.map(({ _id }) => _id);

  test("is not read where errInfo backs all that is shown", async () => {
    const counted = await refuseWhileBusy(await open(BOUNDED), all, { $inc: { from: 9 } });
    const hidden = await refuseWhileBusy(await open(BOUNDED, { values: "hide" }), all, { $set: { from: 9 } });
    expect([counted.scans, hidden.scans]).toEqual([0, 0]);
    expect(counted.failures).toMatchObject(all.map(() => ({ certainty: "confirmed", issues: [{ previous: 1 }] })));
  });

  test("still vouches for the value that $set replaced", async () => {
    const { failures } = await refuseWhileBusy(await open(BOUNDED), [1], { $set: { from: 9 } });
    expect(failures).toMatchObject([{ certainty: "confirmed", issues: [{ previous: 1 }] }]);
  });

  test("is scanned for all the refusals that wait for it", async () => {
    const collection = await open(ORDERED, { timeoutMS: 20_000 });
    // Each of the ten connections must be open, and the first scan slow, for the others to be sure to wait.
    await Promise.all(all.map(() => collection.findOne({ $where: "sleep(10) || true" })));
    await failPoint("alwaysOn", {
      failCommands: ["find"],
      namespace: "local.oplog.rs",
      blockConnection: true,
      blockTimeMS: 500,
    });
    const { scans, failures } = await refuseWhileBusy(collection, all, { $inc: { from: 9 } });
    expect(scans).toBeOneOf([1, 2]);
    expect(failures.map(({ certainty }) => certainty)).toEqual(all.map(() => "confirmed"));
  });

  test("is read with an equality on ns, which Atlas's small tiers demand", async () => {
    const collection = await open(ORDERED);
    const { reads } = await refuseWhileBusy(collection, [1], { $inc: { from: 9 } });
    expect(reads).toEqual([collection.namespace, "admin.$cmd"]);
  });

  test("is read again after a passing error", async () => {
    const collection = await open(ORDERED);
    const certainty = async () => (await refuseWhileBusy(collection, [1], { $inc: { from: 9 } })).failures[0].certainty;
    await failPoint("alwaysOn", { failCommands: ["find"], namespace: "local.oplog.rs", errorCode: 11601 });
    expect(await certainty()).toBe("probable");
    await failPoint("off");
    expect(await certainty()).toBe("confirmed");
  });
});
