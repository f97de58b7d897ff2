import { expect, test } from "vitest";
import { createValidator } from "../../../src/index.js";
import { GivenFixes } from "../../../src/tools/fixes/given.js";

const document = { lines: [{ qty: 4711 }] };
const schema = { properties: { lines: { items: { properties: { qty: { maximum: 9 } } } } } };

test.for([
  "lines.*.qty",
  "lines[*].qty",
  "lines[].qty",
  "lines[0].qty",
  "lines.$.qty",
  "lines.$[].qty",
  "$.lines[*].qty",
])("%s names the same field to redact and to repair", (path) => {
  const shown = (redact) => JSON.stringify(createValidator(schema, { values: "show", redact }).validate(document));
  expect(shown([])).toContain("4711");
  expect(shown([path])).not.toContain("4711");
  const fix = new GivenFixes({ unset: [path] }).findFix(["lines", "0", "qty"], document);
  expect(fix?.steps).toEqual(["lines", "0", "qty"]);
});

test("to repair, a path that can be a field's own name is that field", () => {
  const fixes = new GivenFixes({ unset: ['size["eu"]'] });
  const sizes = { 'size["eu"]': 1, size: { eu: 1 } };
  expect(fixes.findFix(['size["eu"]'], sizes)?.steps).toEqual(['size["eu"]']);
  expect(fixes.findFix(["size", "eu"], sizes)).toBeUndefined();
});

test("no spelling lets repair change an _id", () => {
  expect(() => new GivenFixes({ unset: ["$._id"] })).toThrow("would change an _id");
});
