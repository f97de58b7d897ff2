import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { convertSchema, createValidator } from "../../../src/index.js";

const scratch = mkdtempSync(join(tmpdir(), "mongo-why refs-"));
afterAll(() => rmSync(scratch, { recursive: true }));

function folderWith(files) {
  const folder = mkdtempSync(join(scratch, "case-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), JSON.stringify(content));
  }
  return folder;
}

const converted = async (schema, files = {}) =>
  (await convertSchema(schema, { baseDir: folderWith(files) })).output.$jsonSchema;

const short = { maxLength: 3 };
const long = { minLength: 9 };
const model = { properties: { id: short } };
const toShort = { $ref: "short.json" };

test.for([
  [
    "through another $ref",
    "/definitions/B/properties/id",
    { definitions: { A: model, B: { $ref: "#/definitions/A" } } },
  ],
  [
    "through a $ref to a file",
    "/definitions/B/properties/id",
    { definitions: { B: { $ref: "model.json", title: "B" } } },
  ],
  ["through definitions that are a $ref", "/definitions/id", { definitions: { $ref: "model.json#/properties" } }],
  [
    "to a parameter",
    "/paths/~1o/get/parameters/0/schema",
    { paths: { "/o": { get: { parameters: [{ schema: toShort }] } } } },
  ],
  ["to a default response", "/responses/default/schema", { responses: { default: { schema: toShort } } }],
  ["to a model named example", "/components/schemas/example", { components: { schemas: { example: toShort } } }],
  [
    "to a model named properties",
    "/components/schemas/properties",
    { components: { schemas: { properties: toShort } } },
  ],
  ["to a field named $ref", "/properties/$ref", { properties: { $ref: short } }],
  ["to a name with odd characters", "/$defs/a%25%20~0\\b", { $defs: { "a% ~\\b": short } }],
  ["past a $ref that is broken", "/$defs/a", { $ref: "#/nowhere", $defs: { a: short } }],
])("a pointer leads %s", async ([, pointer, api]) => {
  const files = { "api.json": api, "model.json": model, "short.json": short };
  expect(await converted({ $ref: `api.json#${pointer}` }, files)).toEqual(short);
});

test("createValidator follows a pointer through a $ref, and past the root's own, with no waiting", () => {
  const definitions = { A: { properties: { id: { required: ["n"] } } }, B: { $ref: "#/definitions/A" } };
  const { validate } = createValidator({ $ref: "#/definitions/B/properties/id", definitions });
  expect([validate({}).valid, validate({ n: 1 }).valid]).toEqual([false, true]);
});

test("the keywords beside a $ref hold, where a pointer ends at it", async () => {
  const $defs = { short, A: { properties: { id: { $ref: "#/$defs/short", minLength: 1 } } }, B: { $ref: "#/$defs/A" } };
  expect(await converted({ $defs, items: { $ref: "#/$defs/B/properties/id" } })).toEqual({
    items: { minLength: 1, maxLength: 3 },
  });
});

test("definitions that are a $ref can be named as types", async () => {
  const schema = { definitions: { $ref: "types.json" }, items: { type: "Code" } };
  expect(await converted(schema, { "types.json": { Code: short } })).toEqual({ items: short });
});

test.for(["#/$defs/a/items", "#/$defs/constructor", "#/$defs", "#/$defs/%"])("%s points to nothing", async ($ref) => {
  const $defs = { a: { $ref: "#/$defs/b" }, b: { $ref: "#/$defs/a" } };
  await expect(converted({ $defs, items: { $ref } })).rejects.toThrow("points to nothing");
});

test("a sibling file is found under a relative $id", async () => {
  const files = { "order.json": { $id: "schemas/order.json", items: toShort }, "short.json": short };
  expect(await converted({ $ref: "order.json" }, files)).toEqual({ items: short });
});

test("a file that the $id leads to comes before the sibling", async () => {
  const files = { "order.json": { $id: "v2/order.json", items: toShort }, "short.json": long, "v2/short.json": short };
  expect(await converted({ $ref: "order.json" }, files)).toEqual({ items: short });
});

test.for(["https://example.com/copied", "a.json", "b.json"])(
  "two files with the $id %s keep their own definitions",
  async ($id) => {
    const file = (code) => ({ $id, $defs: { code }, items: { $ref: "#/$defs/code" } });
    const schema = { properties: { a: { $ref: "a.json" }, b: { $ref: "b.json" } } };
    expect(await converted(schema, { "a.json": file(short), "b.json": file(long) })).toEqual({
      properties: { a: { items: short }, b: { items: long } },
    });
    const files = { "a.json": file(short), "b.json": file(undefined) };
    await expect(converted(schema, files)).rejects.toThrow("points to nothing");
  },
);

test.for([
  ["https://json-schema.org/draft/2020-12/schema", short],
  ["http://json-schema.org/draft-04/schema#", long],
])("under %s, id has that draft's meaning", async ([$schema, expected]) => {
  const inner = { id: "inner", definitions: { code: long }, items: { $ref: "#/definitions/code" } };
  expect(await converted({ $schema, definitions: { code: short }, items: inner })).toEqual({
    items: { items: expected },
  });
});

test("files that refer to each other are read to the end", async () => {
  const files = {
    "a.json": { items: { $ref: "in/b.json" }, $defs: { short } },
    "in/b.json": { $ref: "../a.json#/$defs/short" },
  };
  expect(await converted({ $ref: "a.json" }, files)).toEqual({ items: short });
});

test.for(["../short.json", "link.json", "up/short.json", "through.json#/$defs/a"])(
  "%s is not read from outside baseDir",
  async ($ref) => {
    const folder = folderWith({ "short.json": short, "in/through.json": { $defs: { a: { $ref: "../short.json" } } } });
    symlinkSync(join(folder, "short.json"), join(folder, "in/link.json"));
    symlinkSync(folder, join(folder, "in/up"));
    await expect(convertSchema({ $ref }, { baseDir: join(folder, "in") })).rejects.toThrow("outside baseDir");
  },
);
