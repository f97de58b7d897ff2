import { inspect } from "node:util";
import { expect, test } from "vitest";
import { explainPasted, pastedText } from "../../../src/tools/files/errors/pasted-error.js";

const rule = (operatorName, operand, consideredValue, more = {}) => ({
  operatorName,
  specifiedAs: { [operatorName]: operand },
  consideredValue,
  ...more,
});
const properties = (fields) => ({
  operatorName: "properties",
  propertiesNotSatisfied: Object.entries(fields).map(([propertyName, one]) => ({ propertyName, details: [one] })),
});
const union = (...rules) => ({
  operatorName: "anyOf",
  schemasNotSatisfied: rules.map((one, index) => ({ index, details: [one] })),
});
const schemaRulesNotSatisfied = [
  properties({
    lines: { operatorName: "items", itemIndex: 2, details: [properties({ qty: rule("minimum", 1000, 123) })] },
    size: rule("enum", ["s", "m"], "it's {x}"),
    pay: union(properties({ card: rule("minLength", 16, "1") }), properties({ iban: rule("minLength", 15, "2") })),
  }),
];
const errInfo = { failingDocumentId: 789, details: { operatorName: "$jsonSchema", schemaRulesNotSatisfied } };

async function explain(text) {
  const warnings = [];
  const { failures } = await explainPasted(text, "paste", (warning) => warnings.push(warning));
  return { ...failures[0], said: failures[0].issues.map(({ path, message }) => `${path} ${message}`), warnings };
}

test.each([
  [5, "lines, size, pay are invalid"],
  [7, "lines.2, pay are invalid"],
  [11, "lines.2.qty is invalid"],
])("printed to depth %i, the note says %s", async (depth, note) => {
  expect((await explain(inspect(errInfo, { depth }))).note).toContain(note);
});

test("the first line names the fields, where no rule is left", async () => {
  const explanation = await explainPasted(inspect(errInfo, { depth: 5 }), "paste", () => {});
  expect(pastedText(explanation)).toMatch(/^Document failed validation at lines, size, pay: /);
});

test("a paste that ends early names its field, with a warning", async () => {
  const text = JSON.stringify(errInfo).replace(/(?<="qty",).*/, "");
  for (const form of [text, JSON.stringify({ msg: text }), JSON.stringify({ msg: text }).slice(0, -2)]) {
    const { note, warnings } = await explain(form);
    expect([note, ...warnings]).toEqual([
      expect.stringContaining("lines.2.qty is invalid"),
      expect.stringContaining("the text ends before errInfo does"),
    ]);
  }
});

test("a paste may start at the list of rules", async () => {
  const { said } = await explain(inspect({ schemaRulesNotSatisfied }, { depth: null }).slice(1, -1));
  expect(said).toEqual((await explain(JSON.stringify(errInfo))).said);
});

test.each([
  ["JSON", JSON.stringify(errInfo)],
  ["Node's console", inspect(errInfo, { depth: null }).replace(/\s+/g, " ")],
])("wherever %s is cut, no half of a name, a value or a union is shown", async (_, text) => {
  const said = new Set();
  for (let length = text.indexOf("lines") + 6; length < text.length; length++) {
    const result = await explain(text.slice(0, length));
    for (const line of result.said) said.add(line);
    for (const [field] of result.note.matchAll(/^\S+(?= is invalid)/g)) said.add(field);
  }
  expect([...said].sort()).toEqual(
    [
      "lines",
      "lines.2",
      "lines.2.qty",
      "lines.2.qty breaks the schema's minimum rule",
      "lines.2.qty must be at least 1000",
      "lines.2.qty must be at least 1000, found 123",
      "pay",
      (await explain(text)).said.find((line) => line.startsWith("pay")),
      "size",
      "size breaks the schema's enum rule",
      'size must be one of "s", "m"',
      `size must be one of "s", "m", found "it's {x}"`,
    ].sort(),
  );
});
