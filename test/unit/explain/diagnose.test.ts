import { MongoClient, Timestamp } from "mongodb";
import { describe, expect, test } from "vitest";
import { getRuleSet } from "../../../src/check/rule-set.js";
import { diagnose } from "../../../src/explain/diagnose.js";
import { readErrInfo } from "../../../src/explain/err-info/read.js";
import { applyUpdate } from "../../../src/explain/update/apply.js";
import { Privacy } from "../../../src/messages/privacy/privacy.js";
import { asSent } from "../../../src/mongo/bson/typed.js";
import { Deadline } from "../../../src/mongo/server/deadline.js";
import { Reader } from "../../../src/mongo/server/reader.js";

// `diagnose` sends nothing, so this client is never connected.
const reader = new Reader(new MongoClient("mongodb://127.0.0.1:1").db("shop"), "stock", new Deadline(60_000));
const privacy = new Privacy({ values: "show" });

const validator = asSent({ $jsonSchema: { properties: { qty: { minimum: 0 }, bins: { items: { minimum: 0 } } } } });
const ruleSet = getRuleSet(validator);
const rules = { validator, level: "strict", action: "error", encryptedPaths: [] };
const onCall = (call) => ({ reader, rules, ruleSet, maxIssues: 1000, call: { inTransaction: false, ...call } });
const startedAt = { clusterTime: new Timestamp({ t: 1, i: 1 }), localTime: 0 };
const replicaSet = onCall({ startedAt });
const standalone = onCall({});

const belowZero = (consideredValue) => [{ operatorName: "minimum", specifiedAs: { minimum: 0 }, consideredValue }];
function createErrInfo(propertyName, details) {
  const properties = { operatorName: "properties", propertiesNotSatisfied: [{ propertyName, details }] };
  return { failingDocumentId: 1, details: { operatorName: "$jsonSchema", schemaRulesNotSatisfied: [properties] } };
}
const qtyIsMinus7 = createErrInfo("qty", belowZero(-7));
const firstBinIsMinus7 = createErrInfo("bins", [{ operatorName: "items", itemIndex: 0, details: belowZero(-7) }]);

const updating = (change) => ({ kind: "update", filter: { _id: 1 }, change, upsert: false, multi: false });
const INSERT = { write: { kind: "insert", document: { _id: 1, qty: -7 } }, errInfo: qtyIsMinus7 };
const INC = { write: updating({ $inc: { qty: -10 } }), errInfo: qtyIsMinus7 };
const SET = { write: updating({ $set: { qty: -7 } }), errInfo: qtyIsMinus7 };
/** errInfo names only the first bad bin, so it cannot back a second one. */
const INC_ALL = { write: updating({ $inc: { "bins.$[]": -10 } }), errInfo: firstBinIsMinus7 };
const withoutErrInfo = ({ write }) => ({ write });

/** An attempt that has checked an insert's document, or the result of an update of the stored one. */
async function checked({ write }, fields, writtenMeanwhile = "no", collection = replicaSet) {
  const given = asSent({ _id: 1, ...fields });
  const rebuilt =
    write.kind === "insert"
      ? { document: given }
      : {
          before: given,
          ...(await applyUpdate(reader, given, asSent({ filter: write.filter, change: write.change }))),
        };
  const { violations } = ruleSet.check(rebuilt.document);
  return { stage: "checked", collection, checked: { write, ...rebuilt, violations }, writtenMeanwhile };
}
const noWrite = { stage: "failed", collection: replicaSet, obstacle: { kind: "write not given" } };
const noDocument = { stage: "failed", collection: replicaSet, obstacle: { kind: "no stored document" } };
const dropped = { stage: "failed", collection: undefined, obstacle: { kind: "collection dropped" } };
const outOfTime = { kind: "error", error: new Error("out of time") };

async function run(refusal, attempts, interruption) {
  const evidence = { report: readErrInfo(refusal.errInfo), attempts: await Promise.all(attempts), interruption };
  return diagnose(refusal, evidence, privacy);
}

const twoBins = { bins: [3, 4] };

describe("what is needed next", () => {
  test.for([
    ["an attempt, at first", INC, [], "attempt"],
    ["the oplog, to back a second bad item", INC_ALL, [checked(INC_ALL, twoBins, "not looked up")], "oplog"],
    ["the oplog, to tell what $set replaced", SET, [checked(SET, { qty: 3 }, "not looked up")], "oplog"],
    ["a second attempt, where the document conflicts with errInfo", INC, [checked(INC, { qty: 5 })], "attempt"],
    ["a second attempt, where the document is gone", INC, [noDocument], "attempt"],
    ["a second attempt, where a snapshot may make it sure", INC_ALL, [checked(INC_ALL, twoBins, "yes")], "attempt"],
  ])("%s", async ([, refusal, attempts, need]) => {
    expect(await run(refusal, attempts)).toEqual({ kind: "need", need });
    expect((await run(refusal, attempts, outOfTime)).kind).toBe("diagnosed");
  });
});

describe("a diagnosis from our own check", () => {
  const inTransaction = onCall({ startedAt, inTransaction: true, earlierCalls: { listWrites: () => [] } });
  const unsure = (doubt) => ({ kind: "beyond errInfo", doubt });

  test.for([
    ["an insert that agrees with errInfo is confirmed", INSERT, [checked(INSERT, { qty: -7 })], ["qty"]],
    ["an insert is confirmed without errInfo too", withoutErrInfo(INSERT), [checked(INSERT, { qty: -7 })], ["qty"]],
    ["an update is confirmed where nobody wrote meanwhile", INC_ALL, [checked(INC_ALL, twoBins)], ["bins.0", "bins.1"]],
    ["an update is confirmed where errInfo backs all of it", INC, [checked(INC, { qty: 3 }, "not looked up")], ["qty"]],
    [
      "the second attempt counts where the first conflicts",
      INC,
      [checked(INC, { qty: 5 }), checked(INC, { qty: 3 })],
      ["qty"],
    ],
  ])("%s", async ([, refusal, attempts, paths]) => {
    const { diagnosis } = await run(refusal, attempts);
    expect(diagnosis).toMatchObject({ certainty: "confirmed", notes: [], document: expect.any(Object) });
    expect(diagnosis.violations.map(({ steps }) => steps.join("."))).toEqual(paths);
  });

  test.for([
    ["with no errInfo", withoutErrInfo(INC), [checked(INC, { qty: 3 })], { kind: "no errInfo to compare" }],
    ["on a server with no oplog", INC_ALL, [checked(INC_ALL, twoBins, "not looked up", standalone)], unsure()],
    [
      "after earlier calls of its transaction",
      INC_ALL,
      [checked(INC_ALL, twoBins, "no", inTransaction)],
      unsure("unwrapped handle"),
    ],
    [
      "where someone wrote it, and no snapshot helps",
      INC_ALL,
      [checked(INC_ALL, twoBins, "yes"), noDocument],
      unsure("written meanwhile"),
    ],
  ])("an update is only probable %s", async ([, refusal, attempts, note]) => {
    const { diagnosis } = await run(refusal, attempts);
    expect([diagnosis.certainty, diagnosis.notes]).toEqual(["probable", [note]]);
    expect(diagnosis.facts.previousAt(diagnosis.violations[0].steps)).toBeUndefined();
  });

  test.for([
    ["$set shows it where nobody wrote meanwhile", SET, "no", 3],
    ["$set does not show it where someone did", SET, "yes", undefined],
    ["$inc shows it even then, as it follows from errInfo", INC, "yes", 3],
  ])("the value before an update: %s", async ([, refusal, writtenMeanwhile, previous]) => {
    const { diagnosis } = await run(refusal, [checked(refusal, { qty: 3 }, writtenMeanwhile)]);
    expect([diagnosis.certainty, diagnosis.facts.previousAt(["qty"])?.valueOf()]).toEqual(["confirmed", previous]);
  });
});

describe("a diagnosis from errInfo alone", () => {
  test.for([
    [
      "both attempts conflict with it",
      INC,
      [checked(INC, { qty: 5 }), checked(INC, { qty: 5 })],
      "conflict with errInfo",
    ],
    ["neither attempt finds a document", INC, [noDocument, noDocument], "no stored document"],
    ["the collection is gone", INC, [dropped], "collection dropped"],
    ["the write is not known", { errInfo: qtyIsMinus7 }, [noWrite], "write not given"],
    ["time runs out", INC, [], "error", outOfTime],
  ])("is given where %s", async ([, refusal, attempts, obstacle, interruption]) => {
    const { diagnosis } = await run(refusal, attempts, interruption);
    expect(diagnosis).toMatchObject({
      certainty: "confirmed",
      documentId: 1,
      violations: [{ keyword: "minimum", value: -7 }],
      notes: [{ kind: "errInfo alone", obstacle: { kind: obstacle } }],
    });
    expect(diagnosis.document).toBeUndefined();
  });

  test("is unknown where there is no errInfo, and the document breaks no rule now", async () => {
    const valid = checked(INC, { qty: 50 });
    const { diagnosis } = await run(withoutErrInfo(INC), [valid, valid]);
    expect(diagnosis).toMatchObject({
      certainty: "unknown",
      violations: [],
      notes: [{ kind: "nothing found", obstacle: { kind: "no rule broken" }, errInfo: "absent" }],
    });
  });
});

test.for([
  ["counts where its document breaks a rule", [checked(INSERT, { qty: -7 })], "diagnosed"],
  ["is cleared where its document is valid", [checked(INSERT, { qty: 7 })], "cleared"],
  ["is cleared where it cannot be checked", [dropped], "cleared"],
])("a refusal that is only suspected %s", async ([, attempts, kind]) => {
  expect((await run({ ...withoutErrInfo(INSERT), suspected: true }, attempts)).kind).toBe(kind);
});
