import { Double } from "mongodb";
import { expect, test } from "vitest";
import { createValidator, SchemaError } from "../../../src/index.js";
import { tickingClock } from "../../support/clock.js";
import { brief } from "../../support/refusals.js";

const issuesIn = (validator, document, options) => brief(createValidator(validator, options).validate(document).issues);

test("takes a bare schema, standard or not, or a whole validator", () => {
  for (const validator of [
    { required: ["a"] },
    { $jsonSchema: { required: ["a"] } },
    { $schema: "", if: true, then: { required: ["a"] } },
  ]) {
    expect(issuesIn(validator, {})).toEqual(["required a"]);
    expect(createValidator(validator).validate({ a: 1 })).toEqual({ valid: true, issues: [], unchecked: [] });
  }
  expect(() => createValidator({ requried: ["a"] })).toThrow(SchemaError);
});

test("judges a document as the driver would send it", () => {
  const schema = { required: ["_id", "rate"], properties: { rate: { bsonType: "double" } } };
  expect(issuesIn(schema, { rate: 5 })).toEqual(["bsonType rate"]);
  expect(issuesIn(schema, { rate: new Double(5) })).toEqual([]);
  expect(issuesIn(schema, new Map([["rate", { toBSON: () => 0.5 }]]))).toEqual([]);
  expect(issuesIn(schema, { rate: undefined })).toEqual(["bsonType rate"]);
  expect(issuesIn(schema, { rate: undefined }, { ignoreUndefined: true })).toEqual(["required rate"]);
});

const forServer = { $jsonSchema: { properties: { word: { not: { pattern: "^(.)\\1$" } } } }, age: { $gte: 18 } };

test("refuses a validator with rules that only a server can decide", () => {
  expect(() => createValidator(forServer)).toThrow(SchemaError);
  expect(() => createValidator(forServer)).toThrow(/#\/age\/\$gte: .*lossy.*\n.*word\/not\/pattern: .*lossy/);
});

test("with lossy, lists them and blames none", () => {
  expect(createValidator(forServer, { lossy: true }).validate({ age: 3, word: "ab" })).toEqual({
    valid: true,
    issues: [],
    unchecked: [
      { keyword: "$gte", path: "age", schemaPath: "#/age/$gte" },
      { keyword: "pattern", schemaPath: "#/properties/word/not/pattern" },
    ],
  });
});

test.for([
  ["^\\p{L}+$", "ሰላም 123"],
  ["^(a|b)*$", "ab".repeat(5000)],
])("a text that only a server can match with %s is not valid, unless lossy", ([pattern, word]) => {
  const schema = { properties: { word: { pattern } } };
  const validator = createValidator(schema);
  const message = expect.stringContaining("only a server can decide");
  expect(validator.validate({ word: "ab" }).valid).toBe(true);
  expect(validator.validate({ word })).toMatchObject({
    valid: false,
    issues: [{ keyword: "unchecked", path: "word", message }],
    unchecked: [{ keyword: "pattern", schemaPath: "#/properties/word/pattern" }],
  });
  expect(validator["~standard"].validate({ word })).toEqual({ issues: [{ message, path: ["word"] }] });
  expect(createValidator(schema, { lossy: true }).validate({ word })).toMatchObject({ valid: true, issues: [] });
});

test("what is no document is invalid, and never throws", () => {
  const circular = {};
  circular.self = circular;
  for (const value of [null, undefined, 5, [], new Date()])
    expect(issuesIn({ required: ["a"] }, value)).toEqual(["bsonType"]);
  expect(issuesIn({ required: ["a"] }, circular)).toEqual(["bson"]);
});

test("is a Standard Schema", () => {
  const { validate, version } = createValidator({ properties: { lines: { items: { required: ["qty"] } } } })[
    "~standard"
  ];
  expect([version, validate({ lines: [] })]).toEqual([1, { value: { lines: [] } }]);
  expect(validate({ lines: [{}] })).toEqual({
    issues: [{ message: "is required: any value will do", path: ["lines", 0, "qty"] }],
  });
});

test.for(["OTPCode", "SSNNumber", "userPINCode"])("%s is a secret's name", (name) => {
  const { issues } = createValidator({ properties: { [name]: { type: "null" } } }).validate({ [name]: "private" });
  expect(issues.map(({ message }) => message)).toEqual(["must be null, found a string (hidden)"]);
});

test("issues that take too long to word are left out, and the verdict stands", () => {
  const { validate } = createValidator({ properties: { tags: { items: { bsonType: "string" } } } });
  const tags = Array(900).fill(1);
  tickingClock(5);
  const { valid, issues } = validate({ tags });
  expect([valid, issues[0].path]).toEqual([false, "tags.0"]);
  expect(issues.length).toBeLessThan(900);
});
