import { Type } from "@sinclair/typebox";
import { Value } from "@sinclair/typebox/value";
import { type } from "arktype";
import fc from "fast-check";
import mongoose9 from "mongoose";
import mongoose8 from "mongoose8";
import TypeBox1 from "typebox";
import Value1 from "typebox/value";
import * as v from "valibot";
import { expect, onTestFinished, test } from "vitest";
import { convertSchema } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import {
  inArkType,
  inMongoose,
  inTypeBox,
  inValibot,
  inZod,
  modelsWithDocuments,
} from "../../support/library-models.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";

const server = await scratchDatabase({ monitorCommands: false, writeConcern: { w: 1 } });
const options = { timeout: PROPERTY_TIMEOUT };

const isAccepted = (write) =>
  write.then(
    () => true,
    (error) => (error.code === 121 ? false : Promise.reject(error)),
  );

/** The driver stores `undefined` as null, so the server cannot tell the two apart. */
const holdsNothing = (value) =>
  value == null || ((Array.isArray(value) || value.constructor === Object) && Object.values(value).some(holdsNothing));

/** `judge` gives the library's verdict and the server's for one document. */
async function compare(prepare) {
  const collection = await server.collection();
  const seen = { accepted: 0, refused: 0 };
  const property = fc.asyncProperty(modelsWithDocuments, async ([model, documents]) => {
    const { schema, judge } = await prepare(model, collection);
    const { output, warnings } = await convertSchema(schema);
    await server.db.command({ collMod: collection.collectionName, validator: output });
    for (const document of documents) {
      const [byLibrary, byServer] = (await judge(document, warnings)) ?? [];
      if (byLibrary === undefined) continue;
      seen[byLibrary ? "accepted" : "refused"]++;
      expect(byServer, `${JSON.stringify(output)} for ${fc.stringify(document)}`).toBe(byLibrary);
    }
  });
  await fc.assert(property, propertyRuns(50));
  expect(Math.min(seen.accepted, seen.refused)).toBeGreaterThan(100);
}

const parsers = {
  Zod: [inZod, (schema, document) => schema.safeParse(document).data],
  Valibot: [inValibot, (schema, document) => (v.is(schema, document) ? v.parse(schema, document) : undefined)],
  ArkType: [inArkType, (schema, document) => (schema(document) instanceof type.errors ? undefined : schema(document))],
  TypeBox: [
    (model) => inTypeBox(Type, model),
    (schema, document) => (Value.Check(schema, document) ? document : undefined),
  ],
  "TypeBox 1": [
    (model) => inTypeBox(TypeBox1, model),
    (schema, document) => (Value1.Check(schema, document) ? document : undefined),
  ],
};

/** Whether an emoji makes a string too long for JavaScript only. The server is the looser there. */
const hasEmoji = (document) => fc.stringify(document).includes("😀");

/** ArkType and TypeBox can take a date or an array for an object that lacks no field. The validator, by design, does not. */
function hasObjectInDisguise({ kind, of, fields, first, rest }, value) {
  if (typeof value !== "object" || value === null || !(of ?? fields ?? first)) return false;
  if ((kind === "object" || kind === "map") && value.constructor !== Object) return true;
  const modelAt = (name) => of ?? fields?.[name]?.[0] ?? (name === "0" ? first : rest) ?? {};
  return Object.entries(value).some(([name, inner]) => hasObjectInDisguise(modelAt(name), inner));
}

/** Mongoose 8 has another copy of bson, and casts the text of these values to its own. */
function withIdsAsText(value) {
  if (value?._bsontype) return String(value);
  if (Array.isArray(value)) return value.map(withIdsAsText);
  return value?.constructor === Object
    ? Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, withIdsAsText(inner)]))
    : value;
}

test.for(Object.keys(parsers))("the server agrees with %s", options, (name) => {
  const [write, parse] = parsers[name];
  return compare((model, collection) => {
    const schema = write(model);
    const judge = async (document, warnings) => {
      expect(warnings).toEqual([]);
      if (/Type/.test(name) && hasObjectInDisguise(model, document)) return undefined;
      const parsed = parse(schema, document);
      // TypeBox describes JSON, which has no `undefined`.
      const sending = { ignoreUndefined: name.startsWith("TypeBox") };
      const byServer = await isAccepted(collection.insertOne({ ...(parsed ?? document) }, sending));
      const mayBeLooser = holdsNothing(document) || hasEmoji(document);
      return parsed === undefined && byServer && mayBeLooser ? undefined : [parsed !== undefined, byServer];
    };
    return { schema, judge };
  });
});

test.for([
  ["9", mongoose9],
  ["8", mongoose8],
])("the server agrees with Mongoose %s", options, async ([, { Mongoose, Schema }]) => {
  const mongoose = await new Mongoose({ autoCreate: false, autoIndex: false, overwriteModels: true }).connect(
    server.uri,
    { dbName: server.db.databaseName, w: 1 },
  );
  onTestFinished(() => mongoose.disconnect());
  await compare((model, collection) => {
    const Model = mongoose.model("Item", inMongoose(Schema, model, { timestamps: true }), collection.collectionName);
    const judge = async (given, warnings) => {
      const document = new Model(withIdsAsText(given));
      const errors = await document.validate().then(
        () => [],
        (error) => Object.values(error.errors),
      );
      // What cannot be cast is not stored at all.
      if (errors.some(({ name }) => name !== "ValidatorError")) return undefined;
      const byServer = await isAccepted(document.save({ validateBeforeSave: false }));
      // `minimize` leaves out an empty subdocument, and what it lacks with it.
      const isValidAsStored = !new Model(document.toObject({ flattenMaps: true })).validateSync();
      const mayBeLooser = warnings.length > 0 || hasEmoji(given) || isValidAsStored;
      return errors.length > 0 && byServer && mayBeLooser ? undefined : [errors.length === 0, byServer];
    };
    return { schema: Model, judge };
  });
});
