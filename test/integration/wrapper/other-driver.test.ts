import { BSON } from "mongodb";
import * as driver6 from "mongodb6";
import { afterAll, expect, test } from "vitest";
import { auditCollection, explainError, explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const client = await driver6.MongoClient.connect(server.uri);
afterAll(() => client.close());

const { Decimal128, ObjectId } = driver6;
const owner = new ObjectId();
const validator = {
  $jsonSchema: { properties: { price: { minimum: new Decimal128("1") }, owner: { enum: [owner] } } },
  sizes: { $size: 1 },
};
const create = (name) => explainValidation(client.db(server.db.databaseName)).createCollection(name, { validator });

test("the values of that driver are ones that our own bson refuses", () => {
  expect(() => BSON.serialize({ owner })).toThrow(/BSON version/);
});

test("an insert through a driver of another major version is explained in full", async () => {
  const collection = await create("inserts");
  const document = { price: new Decimal128("0.5"), owner: new ObjectId(), sizes: [] };
  const error = await refusal(collection.insertOne(document));
  expect(issuesOf(error)).toEqual([["$size sizes", "enum owner", "minimum price"]]);
  expect(error.explanation.failures[0].note).toBeUndefined();
  expect(error.message).toContain(`_id ${document._id}`);
  expect(issuesOf(await explainError({ code: 121, errInfo: error.errInfo }))).toEqual(
    server.hasErrInfo ? issuesOf(error) : [[]],
  );
});

test("and so is an update", async () => {
  const collection = await create("updates");
  const { insertedId: _id } = await collection.insertOne({ price: new Decimal128("2"), owner, sizes: [1] });
  const update = { $mul: { price: new Decimal128("0.1") }, $pull: { sizes: { $gt: 0 } } };
  const error = await refusal(collection.updateMany({ _id, owner }, update));
  expect(issuesOf(error)).toEqual([["$size sizes", "minimum price"]]);
  expect(error.message).not.toContain("errInfo alone");
});

test("an audit sends that driver values that it takes", async () => {
  const collection = await create("audits");
  await collection.insertOne({ price: new Decimal128("2"), owner, sizes: [1] });
  const { groups } = await auditCollection(collection, { validator: { price: { $gt: new Decimal128("5") } } });
  expect(groups).toMatchObject([{ keyword: "$gt", path: "price", count: 1 }]);
});
