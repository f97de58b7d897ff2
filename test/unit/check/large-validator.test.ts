import { expect, test, vi } from "vitest";
import { loadAjv } from "../../../src/check/ajv/load.js";
import { getRuleSet } from "../../../src/check/rule-set.js";
import { compileLazily } from "../../../src/check/run.js";
import { createValidator } from "../../../src/index.js";
import { WorkLimit } from "../../../src/mongo/work/work-limit.js";
import { tickingClock } from "../../support/clock.js";

const fields = (count, make) => Object.fromEntries(Array.from({ length: count }, (_, at) => [`f${at}`, make(at)]));
const list = (at) => ({ bsonType: "array", items: { bsonType: "string", maxLength: at + 1 } });

test("only what the document reaches is compiled, and schemas that are alike only once", () => {
  const compile = vi.spyOn(loadAjv().Ajv.prototype, "compile");
  const distinct = createValidator({
    required: Object.keys(fields(4000, list)).slice(0, 30),
    properties: fields(4000, list),
  });
  const { issues } = distinct.validate({ ...fields(29, () => []), f3999: [1] });
  expect(issues.map(({ schemaPath }) => schemaPath)).toEqual(["#/required", "#/properties/f3999/items/bsonType"]);
  expect(compile).toHaveBeenCalledTimes(31);
  compile.mockClear();
  const alike = createValidator({ properties: fields(4000, () => list(0)) }).validate({
    ...fields(4000, () => []),
    f7: [1],
  });
  expect([alike.issues.map(({ schemaPath }) => schemaPath), compile.mock.calls.length]).toEqual([
    ["#/properties/f7/items/bsonType"],
    2,
  ]);
  compile.mockRestore();
});

test("a schema gives the same issues where its parts are compiled apart", () => {
  const schema = {
    properties: {
      "a b": { items: [{ pattern: "(a)\\1" }, { not: { type: "null" } }], additionalItems: { minimum: 1 } },
      "x.y": { enum: [1] },
    },
    patternProperties: { "^p": { oneOf: [{ minimum: 5 }, { type: "string" }] } },
    additionalProperties: { anyOf: [{ required: ["q"] }, { type: "null" }] },
    dependencies: { p1: { required: ["z"] } },
  };
  const document = { "a b": ["aa", null, 0], p1: 1, x: { y: 2 } };
  const heavy = (part) => ({ ...part, allOf: Array.from({ length: 70 }, () => ({})) });
  const padded = JSON.parse(JSON.stringify(schema), (name, value) =>
    value?.constructor === Object && !/^(?:properties|patternProperties|dependencies|not)$/.test(name)
      ? heavy(value)
      : value,
  );
  const places = (given) => {
    const { issues, unchecked } = createValidator(given, { lossy: true }).validate(document);
    return [issues.map(({ path, schemaPath }) => `${path} ${schemaPath}`), unchecked];
  };
  expect(places(schema).map(({ length }) => length)).toEqual([6, 1]);
  expect(places(padded)).toEqual(places(schema));
});

test("a check that stops to give way goes on with what it has compiled", async () => {
  const rules = getRuleSet({ $jsonSchema: { properties: fields(50, list) } });
  const compile = vi.spyOn(loadAjv().Ajv.prototype, "compile");
  const check = vi.fn(() => rules.check(fields(50, () => 1)));
  tickingClock(1);

  const { violations } = await new WorkLimit(100).step(check);

  expect(violations).toHaveLength(50);
  expect(check.mock.calls.length).toBeGreaterThan(1);
  expect(compile).toHaveBeenCalledTimes(51);
  compile.mockRestore();
});

test("a failure to compile is remembered", () => {
  const compile = vi.fn(() => JSON.parse("{"));
  const compiled = compileLazily(compile);
  expect(compiled).toThrow(SyntaxError);
  expect(compiled).toThrow(SyntaxError);
  expect(compile).toHaveBeenCalledOnce();
});

test("a dependency on ten thousand names compiles", () => {
  const names = Object.keys(fields(10_000, () => 1));
  const { violations } = getRuleSet({ $jsonSchema: { dependencies: { a: names } } }).check({ a: 1, f0: 1 });
  expect(violations.map(({ field }) => field)).toEqual(names.slice(1));
});
