import { ObjectId } from "mongodb";
import mongoose from "mongoose";
import { expect, test } from "vitest";
import { z } from "zod";
import { convertSchema, createValidator, explainValidation } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";

const server = await scratchDatabase();
const cli = commandLine();
const { Schema } = mongoose;
const text = { type: "string" };
const needing = (properties, rest = {}) => ({ type: "object", required: Object.keys(properties), properties, ...rest });
const pair = needing({ pin: text, name: text });
const secret = { type: String, required: true, maxlength: 4 };

function family() {
  const base = new Schema({ name: secret }, { discriminatorKey: "kind", strict: "throw" });
  base.discriminator("card", new Schema({ pin: secret, bank: secret }));
  return base;
}

test.for([
  ["a field", pair, "pin", [{ name: "a" }, { name: "a", pin: 1 }], [{ pin: "a" }]],
  [
    "a field of a closed object",
    z.strictObject({ pin: z.string(), name: z.string() }),
    "pin",
    [{ name: "a" }, { name: "a", pin: 1 }],
    [{ name: "a", other: 1 }],
  ],
  ...["list.pin", "list.*.pin", "list[].pin", "list.$[].pin", "**.pin"].map((path) => [
    `a field of items, as ${path}`,
    needing({ list: { type: "array", items: pair } }),
    path,
    [{ list: [{ name: "a" }, { name: "a", pin: 1 }] }],
    [{ list: [{}] }, {}],
  ]),
  [
    "one use of a definition",
    { ...needing({ a: { $ref: "#/$defs/pair" }, b: { $ref: "#/$defs/pair" } }), $defs: { pair } },
    "a.pin",
    [{ a: { name: "a" }, b: { name: "b", pin: "1" } }],
    [{ a: { name: "a" }, b: { name: "b" } }],
  ],
  [
    "what told alternatives apart",
    { oneOf: [pair, needing({ pin: { type: "number" }, name: text })] },
    "pin",
    [{ name: "a" }, { name: "a", pin: true }],
    [{ pin: 1 }],
  ],
  ["one key of a map", { properties: { _id: {} }, additionalProperties: text }, "pin", [{ pin: 1 }], [{ other: 1 }]],
  ["one name of a pattern", { patternProperties: { "(?i)IN": text } }, "pin", [{ pin: 1 }], [{ spin: 1 }, { pins: 1 }]],
  ["a dependency", { dependentRequired: { card: ["pin", "name"] } }, "pin", [{ card: 1, name: 1 }], [{ card: 1 }]],
  ["a dotted rule", { required: ["a.pin", "b"] }, "a", [{ b: 1 }], [{}]],
  [
    "a discriminator's field",
    family(),
    "pin",
    [
      { kind: "card", name: "a", bank: "b" },
      { kind: "card", name: "a", bank: "b", pin: "too long" },
    ],
    [{ kind: "card", name: "a" }],
  ],
  [
    "all that a nested path required",
    new Schema({ name: secret, login: { local: { pin: secret }, tries: Number } }),
    "login.local.pin",
    [{ name: "a" }, { name: "a", login: { tries: 1 } }],
    [{ name: "a", login: { tries: "1" } }],
  ],
  [
    "a rule that cannot be translated",
    needing({ pin: { type: "string", format: "pin" }, name: text }),
    "pin",
    [{ name: "a" }],
    [{}],
  ],
])("omit frees %s, and nothing else", async ([, schema, path, accepted, refused]) => {
  const { output, warnings } = await convertSchema(schema, { omit: [path] });
  expect(warnings.filter(({ keyword }) => keyword !== "required")).toEqual([]);
  const collection = await server.collection({ validator: output });
  const { validate } = createValidator(schema, { omit: [path] });
  for (const document of accepted) await collection.insertOne({ ...document });
  for (const document of refused)
    await expect(collection.insertOne({ ...document })).rejects.toMatchObject({ code: 121 });
  expect(accepted.filter((document) => !validate(document).valid)).toEqual([]);
  expect(refused.filter((document) => validate(document).valid)).toEqual([]);
});

const messagesOf = async (schema, omit) =>
  (await convertSchema(schema, { omit })).warnings.map(({ message }) => message);

test("a path that matches nothing is warned of, and a closed object still allows it", async () => {
  const closed = z.strictObject({ pin: z.string() });
  expect(await messagesOf(closed, ["pim"])).toEqual(['"pim" matches no path of this schema']);
  expect(createValidator(closed, { omit: ["pim"] }).validate({ pin: "1", pim: 1 }).valid).toBe(true);
});

test("a negated rule about the path goes whole, so that it refuses no more than before", async () => {
  const schema = { not: { required: ["pin", "name"] } };
  expect(await messagesOf(schema, ["pin"])).toEqual([expect.stringContaining("under not")]);
  for (const validator of [schema, { $nor: [{ $jsonSchema: schema.not }] }])
    expect(createValidator(validator, { omit: ["pin"], lossy: true }).validate({ name: 1 }).valid).toBe(true);
});

test("a fault stays an error where another path refers to the omitted one", async () => {
  const schema = { properties: { a: { format: "pin" }, b: { $ref: "#/properties/a" } } };
  await expect(convertSchema(schema, { omit: ["a"] })).rejects.toThrow(/not a format/);
});

test("the wrapper omits from a validator that needs no translation, and leaves the caller's alone", async () => {
  const validator = { $jsonSchema: { required: ["pin"], properties: { pin: { bsonType: "string" } } } };
  const before = structuredClone(validator);
  const db = explainValidation(server.db, { schema: { omit: ["pin"] } });
  const collection = await db.createCollection("ready", { validator });
  expect((await collection.insertOne({ pin: 1 })).insertedId).toBeInstanceOf(ObjectId);
  expect(validator).toEqual(before);
});

test.for(["mongo36", "mongo32", "draft4"])("--omit may be repeated, for the target %s", async (target) => {
  const file = cli.file("s.json", needing({ a: { maxLength: 41 }, b: { maxLength: 42 }, c: { maxLength: 43 } }));
  const { stdout } = await cli.run(["convert", file, "--target", target, "--omit", "a", "--omit", "b"]);
  expect([...new Set(stdout.match(/4\d/g))]).toEqual([target === "mongo32" ? expect.stringMatching(/4[34]/) : "43"]);
});

test("a text that is no path is refused", async () => {
  await expect(convertSchema(pair, { omit: ["a..b"] })).rejects.toThrow(/omit takes paths/);
  expect((await cli.run(["convert", cli.file("s.json", pair), "--omit", "a..b"])).stderr).toMatch(/must be a path/);
});
