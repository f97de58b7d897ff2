import { Decimal128, Long } from "mongodb";
import mongoose from "mongoose";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { convertSchema, explainValidation, fieldErrors } from "../../../src/index.js";
import { withLeastUnits } from "../../../src/schema/sources/parts.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();

async function createCollection(schema, stored = []) {
  const { output: validator } = await convertSchema(schema);
  return server.collection({ validator }, stored);
}
const readCodes = (error, options) =>
  fieldErrors(error, options)?.map(({ path, code, params }) => [path, code, params]);
const readPaths = (error, fields) => fieldErrors(error, { fields })?.map(({ path }) => path);
const refuse = (collection, document) => refusal(explainValidation(collection).insertOne(document));

const field = (rule) => ({ properties: { a: rule } });
const bound = (limit, exclusive = false) => ({ limit, exclusive });

describe("code and params", () => {
  test.for([
    [field({ type: "integer" }), 1.5, "type", { expected: "integer" }],
    [field({ bsonType: ["long", "null"] }), "x", "type", { expected: "integer" }],
    [field({ bsonType: "objectId" }), "x", "type", { expected: "id" }],
    [field({ type: ["string", "boolean"] }), 1, "type", { expected: "other" }],
    [field({ bsonType: "string" }), null, "type", { expected: "string" }],
    [field({ exclusiveMinimum: 5 }), 5, "minimum", bound(5, true)],
    [field({ maximum: 5, exclusiveMaximum: true }), 5, "maximum", bound(5, true)],
    [field({ minimum: Decimal128.fromString("0.10") }), 0, "minimum", bound(0.1)],
    [field({ minimum: Long.fromString("9007199254740993") }), 0, "minimum", bound("9007199254740993")],
    [field({ multipleOf: 5 }), 7, "multipleOf", { limit: 5 }],
    [field({ format: "email" }), "x", "format", { format: "email" }],
    [field({ pattern: "^a" }), "x", "pattern", {}],
    [field({ enum: ["s", 2, null] }), "x", "enum", { allowed: ["s", 2] }],
    [field({ anyOf: [{ type: "string", minLength: 3 }, { type: "null" }] }), "x", "minLength", { limit: 3 }],
    [field(withLeastUnits({}, 5)), "x", "minLength", { limit: 5 }],
    [field(withLeastUnits({}, 5)), "😀", "minLength", { limit: 5 }],
    [field({ maxItems: 1 }), [1, 2], "maxItems", { limit: 1 }],
    [field({ uniqueItems: true }), [1, 1], "uniqueItems", {}],
    [field({ not: { minimum: 1 } }), 2, "invalid", {}],
    [{ properties: { _id: {} }, additionalProperties: false }, 1, "notAllowed", {}],
    [z.object({ a: z.email("err.mail") }), "x", "format", { format: "email" }],
    [z.object({ a: z.uuid() }), "x", "format", { format: "uuid" }],
    [z.object({ a: z.iso.datetime() }), "x", "format", { format: "date-time" }],
    [v.object({ a: v.pipe(v.string(), v.email()) }), "x", "format", { format: "email" }],
    [{ a: { $gt: new Date("2026-01-01") } }, new Date(0), "minimum", bound("2026-01-01T00:00:00.000Z", true)],
    [{ a: { $in: [1, 2] } }, 3, "enum", { allowed: [1, 2] }],
    [{ a: { $type: 16 } }, "x", "type", { expected: "integer" }],
    [{ a: { $exists: false } }, 1, "notAllowed", {}],
    [{ a: { $gte: 18 } }, undefined, "required", {}],
    [{ a: { $type: "string" } }, null, "required", {}],
    [{ dependencies: { _id: ["a"] } }, undefined, "required", {}],
  ])("case %# has the same with and without the wrapper", async ([schema, a, code, params]) => {
    const collection = await (schema.a ? server.collection({ validator: schema }) : createCollection(schema));
    const document = a === undefined ? {} : { a };
    expect(readCodes(await refuse(collection, document))).toEqual([["a", code, params]]);
    if (server.hasErrInfo)
      expect(readCodes(await refusal(collection.insertOne(document)))).toEqual([["a", code, params]]);
  });

  test("text in an integer asks for an integer, and null in a required field asks once for a value", async () => {
    const properties = { a: { type: "integer" }, b: { type: "string", enum: ["x"] } };
    const collection = await createCollection({ required: ["b"], properties });
    expect(readCodes(await refuse(collection, { a: "x", b: null }))).toEqual([
      ["a", "type", { expected: "integer" }],
      ["b", "required", {}],
    ]);
  });

  test("a tuple with an item too many has the code maxItems", async () => {
    const collection = await createCollection(field({ items: [{}], additionalItems: false }));
    expect(readCodes(await refuse(collection, { a: [1, 2] }))).toEqual([["a", "maxItems", { limit: 1 }]]);
  });

  test("allowed values are given only where the message lists them", async () => {
    const properties = {
      password: { enum: ["a"] },
      invite: { enum: ["a1", "b2"], errorMessage: "Unknown invitation" },
      size: { enum: ["s", "m"], errorMessage: "Choose s or m." },
    };
    const error = await refuse(await createCollection({ properties }), { password: "x", invite: "x", size: "x" });
    expect(Object.fromEntries(fieldErrors(error).map(({ path, params }) => [path, params]))).toEqual({
      password: {},
      invite: {},
      size: { allowed: ["s", "m"] },
    });
  });

  test.for([
    [{ type: String, required: true }, null, "required", {}],
    [{ type: Number, min: [3, "err.min"] }, 1, "minimum", bound(3)],
    [{ type: Date, max: new Date(0) }, new Date(1), "maximum", bound("1970-01-01T00:00:00.000Z")],
    [{ type: String, minLength: 3 }, "x", "minLength", { limit: 3 }],
    [{ type: String, enum: ["s"] }, "x", "enum", { allowed: ["s"] }],
    [{ type: String, match: /^a/ }, "x", "pattern", {}],
    [{ type: String, validate: () => false }, "x", "invalid", {}],
    [Number, "x", "type", { expected: "number" }],
    [mongoose.Schema.Types.ObjectId, "x", "type", { expected: "id" }],
    [new mongoose.Schema({ b: String }), "x", "type", { expected: "object" }],
  ])("Mongoose's own error %# has them too", async ([rule, a, code, params]) => {
    const Model = new mongoose.Mongoose().model("Form", new mongoose.Schema({ a: rule }));
    expect(readCodes(await refusal(new Model({ a }).validate()))).toEqual([["a", code, params]]);
  });
});

describe("the option fields", () => {
  test("a path covers what is below it, and any fault elsewhere is not the user's", async () => {
    const properties = { lines: { items: { required: ["qty"] } }, owner: { type: "string" } };
    const error = await refuse(await createCollection({ properties }), { lines: [{}], owner: 1 });
    expect(readPaths(error, ["lines", "owner"])).toEqual(["lines.0.qty", "owner"]);
    expect(readPaths(error, ["lines[*].qty", "owner"])).toEqual(["lines.0.qty", "owner"]);
    expect(readPaths(error, ["lines"])).toBeUndefined();
    expect(readPaths(error, ["owner"])).toBeUndefined();
  });

  test("a rule on several fields counts if the form has one of them", async () => {
    const dates = await server.collection({ validator: { $expr: { $lt: ["$from", "$to"] } } });
    const contacts = await createCollection({ anyOf: [{ required: ["mail"] }, { required: ["to"] }] });
    for (const error of [await refuse(dates, { from: 2, to: 1 }), await refuse(contacts, {})]) {
      expect(readPaths(error, ["to"])).toEqual([""]);
      expect(readPaths(error, ["name"])).toBeUndefined();
    }
  });

  test("of a compound unique index, only the form's fields are named", async () => {
    const collection = await createCollection({ required: ["name"] }, [{ org: 1, name: "a" }]);
    await collection.createIndex({ org: 1, name: 1 }, { unique: true });
    const row = () => ({ org: 1, name: "a" });
    for (const error of [await refusal(collection.insertOne(row())), await refusal(collection.insertMany([row()]))]) {
      expect(readCodes(error, { fields: ["name"] })).toEqual([["name", "unique", {}]]);
      expect(readPaths(error, ["mail"])).toBeUndefined();
    }
  });

  test.for([["name"], [["a..b"]], [[1]]])("%j is refused", ([fields]) => {
    expect(() => fieldErrors(new Error("other"), { fields })).toThrow(/mongo-why: fields /);
  });
});
