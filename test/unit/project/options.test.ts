import { MongoClient } from "mongodb";
import { Mongoose } from "mongoose";
import { expect, test } from "vitest";
import * as why from "../../../src/index.js";
import { explainMongoose } from "../../../src/integrations/mongoose/index.js";
import { explainSchemaErrors, validationErrors } from "../../../src/integrations/schemer/index.js";
import { setProcessOptions } from "../../../src/wrapper/process-wide.js";

/** Any command through it fails, with an error of another kind. */
const client = new MongoClient("mongodb://127.0.0.1");
client.connect = () => Promise.reject(new Error("a command was sent"));
const db = client.db("shop");
const orders = db.collection("orders");

const WITH_PRIVACY = {
  explainValidation: (options) => why.explainValidation(db, options),
  explainMongoose: (options) => explainMongoose(new Mongoose(), options),
  configure: setProcessOptions,
  explainSchemaErrors: (options) => explainSchemaErrors(db, options),
  explainError: (options) => why.explainError(new Error("other"), options),
  previewWrite: (options) => why.previewWrite(orders, { insertOne: { document: {} } }, options),
  createValidator: (options) => why.createValidator({}, options),
  auditCollection: (options) => why.auditCollection(orders, options),
  repairCollection: (options) => why.repairCollection(orders, options),
};
const ALL = {
  ...WITH_PRIVACY,
  fieldErrors: (options) => why.fieldErrors(new Error("other"), options),
  validationErrors: (options) => validationErrors(db, "orders", options),
  convertSchema: (options) => why.convertSchema({}, options),
  diffValidators: (options) => why.diffValidators({}, {}, options),
  inferSchema: (options) => why.inferSchema([], options),
  applyValidators: (options) => why.applyValidators(db, { orders: {} }, options),
};

async function typeErrorOf(call, options) {
  const error = await (async () => call(options))().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(TypeError);
  return error.message;
}

test.for(Object.entries(ALL))("%s refuses an unknown option", async ([name, call]) => {
  expect(await typeErrorOf(call, { colour: true })).toBe(`mongo-why: ${name} has no option "colour"`);
});

test.for(Object.entries(WITH_PRIVACY))("%s refuses what would leave a value in view", async ([, call]) => {
  expect(await typeErrorOf(call, { redcat: ["dx"] })).toContain('did you mean "redact"?');
  for (const option of ["redact", "reveal"]) {
    for (const path of ["a..b", "pass*", "rows[", ""])
      expect(await typeErrorOf(call, { [option]: ["fine[*].x", path] })).toContain(`${option} has "${path}"`);
    for (const paths of ["dx", [1], null])
      expect(await typeErrorOf(call, { [option]: paths })).toContain(`${option} must be an array of paths`);
  }
});

test.for(["explainValidation", "auditCollection", "repairCollection", "applyValidators"])(
  "%s refuses an unknown option inside schema",
  async (name) => {
    expect(await typeErrorOf(ALL[name], { schema: { omitt: ["a"] } })).toContain('did you mean "omit"?');
  },
);
