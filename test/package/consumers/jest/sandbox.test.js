// Jest runs these in a realm of their own. What Node itself makes, structuredClone's results for one, is of another.
const { auditCollection, convertSchema, createValidator, inferSchema, previewWrite } = require("mongo-why");
const { matchers } = require("mongo-why/testing");
const { db } = require("./database.js");

expect.extend(matchers);
jest.setTimeout(60_000);

const validator = {
  $jsonSchema: {
    required: ["price"],
    properties: {
      price: { bsonType: ["int", "double"], minimum: 0 },
      at: { bsonType: "date" },
      rule: { bsonType: "regex" },
      bytes: { bsonType: "binData" },
      code: { pattern: "^(a+)+$" },
      size: { enum: [{ width: 1 }] },
    },
  },
};
const good = { price: 1, at: new Date(), rule: /a/, bytes: new Uint8Array(1), size: new Map([["width", 1]]) };
const refusal = (write) => write.catch((error) => error);
const brief = (issues) => issues.map(({ keyword, path }) => `${keyword} ${path}`).sort();
const issuesOf = ({ failures }) => failures.map((failure) => brief(failure.issues));

let items;
beforeAll(async () => {
  items = await db.createCollection("items", { validator });
  await items.insertOne({ _id: 1, ...good });
});

describe.each([
  ["the sandbox", (value) => value],
  ["Node's realm", structuredClone],
])("values of %s", (_realm, made) => {
  test("match where the server accepts them", async () => {
    expect(made(good)).toMatchValidator(made(validator));
    await expect(items.insertOne(made({ ...good }))).not.toFailValidation();
  });

  test("are known by their types in a refused insert", async () => {
    const document = { price: new Date(), at: /a/, rule: Buffer.from("a"), bytes: new Map(), code: "aab" };
    const { explanation } = await refusal(items.insertOne(made(document)));
    const [{ issues, certainty }] = explanation.failures;
    expect(certainty).toBe("confirmed");
    expect(Object.fromEntries(issues.map(({ path, foundType }) => [path, foundType]))).toEqual({
      price: "date",
      at: "regex",
      rule: "binData",
      bytes: "object",
      code: "string",
    });
  });

  test("are applied in a refused update, and in a preview", async () => {
    const update = made({ $inc: { price: -5 }, $set: { rule: new Date() }, $currentDate: { at: true } });
    const { explanation } = await refusal(items.updateOne({ _id: 1 }, update));
    expect(issuesOf(explanation)).toEqual([["bsonType rule", "minimum price"]]);
    const preview = await previewWrite(items, { updateOne: { filter: { _id: 1 }, update } });
    expect(issuesOf(preview)).toEqual(issuesOf(explanation));
  });

  test("make a query validator", async () => {
    const rules = made({ at: { $gte: new Date(5) }, name: /^a/ });
    const events = await db.createCollection(`events${made.name}`, { validator: rules });
    const { explanation } = await refusal(events.insertOne({ at: new Date(1), name: "b" }));
    expect(issuesOf(explanation)).toEqual([["$gte at", "$regex name"]]);
  });

  test("make a schema with references", async () => {
    const schema = made({
      properties: { price: { $ref: "money.json" }, tax: { $ref: "#/$defs/rate" } },
      $defs: { rate: { maximum: 1 } },
    });
    const { output } = await convertSchema(schema, { baseDir: __dirname });
    expect(output.$jsonSchema.properties).toMatchObject({ price: { minimum: 0 }, tax: { maximum: 1 } });
  });

  test("make an inferred schema", async () => {
    expect((await inferSchema([made(good)])).properties.at.bsonType).toBe("date");
  });
});

test("errorMessage replaces the wording", async () => {
  const $jsonSchema = { properties: { age: { minimum: 18, errorMessage: "adults only" } } };
  const people = await db.createCollection("people", { validator: { $jsonSchema } });
  await expect(people.insertOne({ age: 3 })).rejects.toThrow("adults only");
});

test("issues are strictly equal to the test's own literals", () => {
  const [issue] = createValidator(validator).validate({ price: "1" }).issues;
  expect(issue.params).toStrictEqual({ bsonType: ["int", "double"] });
});

test("an audit counts stored documents", async () => {
  await items.insertOne({}, { bypassDocumentValidation: true });
  expect(brief((await auditCollection(items)).groups)).toEqual(["required price"]);
});

test("toFailValidation follows .rejects", async () => {
  await expect(items.insertMany([{ price: 1 }, {}])).rejects.toFailValidation({ path: "price" });
});
