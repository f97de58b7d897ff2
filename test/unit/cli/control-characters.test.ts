import { expect, test } from "vitest";
import { commandLine } from "../../support/cli.js";

const { run, file } = commandLine();
const NAME = "a\u001b[2J\u007f\u009b31m\u202e\u2066\u2028b";
const RAW = /(?!\n)[\p{Cc}\u202e\u2066\u2028]/u;

test("convert and infer escape control characters, in JSON of the same meaning", async () => {
  const converted = await run(["convert", file("s.json", { properties: { [NAME]: { enum: [NAME] } } })]);
  const inferred = await run(["infer", file("d.json", { [NAME]: 1 })]);
  expect(converted.json().$jsonSchema.properties).toEqual({ [NAME]: { enum: [NAME] } });
  expect(inferred.json().$jsonSchema.required).toContain(NAME);
  expect(converted.stdout + inferred.stdout).not.toMatch(RAW);
});

test("so do diff and explain, in their text and their warnings", async () => {
  const schema = (value) => ({ properties: { [NAME]: { enum: [value], description: value } } });
  const entry = { t: { $date: "" }, s: "W", c: "STORAGE", id: 20294, attr: { namespace: NAME } };
  const results = await Promise.all([
    run(["diff", file("old.json", schema(NAME)), file("new.json", schema(`${NAME}!`))]),
    run(["explain", file("a\u009b.log", entry)]),
  ]);
  expect(results.map(({ status }) => status)).toEqual([1, 1]);
  expect(results.map(({ stdout, stderr }) => stdout + stderr).join()).not.toMatch(RAW);
});
