import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { convertSchema, createValidator } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";

const server = await scratchDatabase();
const options = { timeout: PROPERTY_TIMEOUT };
const $schema = "https://json-schema.org/draft/2020-12/schema";

/** The server's verdict on each document. */
async function verdicts(validator, documents) {
  const rows = { $literal: documents.map((document, _id) => ({ ...document, _id })) };
  const source = [{ $facet: { x: [{ $count: "n" }] } }, { $project: { rows } }, { $unwind: "$rows" }];
  const pipeline = [...source, { $replaceWith: "$rows" }, { $match: validator }];
  const accepted = await server.db.collection("none").aggregate(pipeline).toArray();
  return documents.map((_, index) => accepted.some(({ _id }) => _id === index));
}

const CHARACTERS = String.raw`a k S é . . \s \S \w \W \d \v \n [a-z] [^a-z] [^\s@] [\s-] [^\S\n] [\S\t] [^] [\u0080-\uffff] [^\x00-\x7f] [.:] 😀`;
const repeat = fc.constantFrom("", "", "", "*", "+", "?", "{2}", "{1,2}", "{2,}");
const { source } = fc.letrec((tie) => {
  const character = fc.constantFrom(...CHARACTERS.split(" "));
  const inner = (opening) => tie("source").map((body) => `${opening}${body})`);
  const part = fc.oneof(
    { maxDepth: 2, depthIdentifier: "pattern" },
    { weight: 9, arbitrary: fc.tuple(character, repeat).map((pair) => pair.join("")) },
    fc.constantFrom("^", "$", "(?<!\\S)"),
    fc.tuple(inner("(?:"), fc.constantFrom("", "?", "{2}")).map((pair) => pair.join("")),
    fc.oneof(inner("(?="), inner("(?!")),
  );
  const branch = fc.array(part, { minLength: 1, maxLength: 3 }).map((parts) => parts.join(""));
  return { source: fc.array(branch, { minLength: 1, maxLength: 2 }).map((branches) => branches.join("|")) };
});
const sources = fc.oneof(
  source,
  source.map((body) => `^(?:${body})$`),
);
const unit = fc.constantFrom(..."aaksSéÉ1 \n\r\v\u00a0\u2028\ufeffſ\u212a😀😀");
const texts = fc.array(fc.string({ unit, maxLength: 3 }), { minLength: 40, maxLength: 40 });

/** V8 also tries to match between the halves of an emoji, which under the `u` flag the standard rules out. */
const matches = ({ source, flags }, text) =>
  flags.includes("u") ? RegExp(`(?<![^])[^]*?(?:${source})`, `${flags}y`).test(text) : RegExp(source, flags).test(text);

async function agree(schema, expression, given) {
  const { output, warnings } = await convertSchema(schema);
  const documents = given.map((text) => ({ text }));
  const byServer = await verdicts(output, documents);
  const { validate } = createValidator(schema, { lossy: true });
  for (const [index, text] of given.entries()) {
    const place = `${expression} on ${JSON.stringify(text)}, as ${JSON.stringify(output)}`;
    const { valid, unchecked } = validate({ text });
    if (unchecked.length === 0) expect(valid, `our own check of ${place}`).toBe(byServer[index]);
    const isExcused = byServer[index] && warnings.some(({ message }) => /lacks/.test(message) || text.includes("😀"));
    if (!isExcused) expect(byServer[index], place).toBe(matches(expression, text));
  }
}

test("a pattern of JSON Schema means on the server what it means to JavaScript", options, async () => {
  const check = (pattern, given) => agree({ $schema, properties: { text: { pattern } } }, RegExp(pattern, "u"), given);
  await fc.assert(fc.asyncProperty(sources, texts, check), propertyRuns(100));
});

test("so does a library's RegExp, under any flags", options, async () => {
  const flags = fc.subarray([..."imsu"]).map((chosen) => chosen.join(""));
  const check = (expression, given) => agree(z.object({ text: z.string().regex(expression) }), expression, given);
  const expressions = fc.tuple(sources, flags).map((parts) => RegExp(...parts));
  await fc.assert(fc.asyncProperty(expressions, texts, check), propertyRuns(200));
});

test.for([
  [/^(a)?\1b$/, ["b", "aab", "ab"]],
  [/Aaz/, ["Aaz", "a"]],
  [/^[[:alpha:]]$/, ["a]", "z"]],
  [/^[:a:]$/, [":", "b"]],
  [/^p{L}$/, ["p{L}", "a"]],
  [/^\p{Lu}$/iu, ["a", "1"]],
  [/^[\u4e00-\u9fff\uff00-\uffef]+$/, ["日", "😀"]],
  [/b/y, ["b", "ab"]],
])("%s keeps its meaning", async ([expression, given]) => {
  const { output, warnings } = await convertSchema(z.object({ text: z.string().regex(expression) }));
  const byServer = await verdicts(
    output,
    given.map((text) => ({ text })),
  );
  expect(byServer).toEqual(given.map((text) => new RegExp(expression).test(text)));
  expect(warnings).toEqual([]);
});

test.for([
  /^\S+@\S+\.\S+$/,
  /^(?=.*\d)(?=.*\W)[ -~]{8,}$/,
  /\S/,
  /^[^<>]*$/,
  /^(?=.{1,9}$)[a-z]+$/,
  /^\S.*$/,
  /^.{2}$/u,
])("%s needs no warning", async (one) => {
  expect((await convertSchema(z.object({ text: z.string().regex(one) }))).warnings).toEqual([]);
});

test.for([/^\S+$/, /^a?.+$/i, /^[^\s@]+$/im])("%s needs no server for an uncommon script", (expression) => {
  expect(createValidator(z.object({ text: z.string().regex(expression) })).validate({ text: "ሰላም" }).valid).toBe(true);
});

test.for([
  [/^[a-z]+$/i, 2_000_000],
  [/^[a-z]+$/m, 20_000],
])("%s needs no server for a text of %i characters", ([expression, length]) => {
  const { validate } = createValidator(z.object({ text: z.string().regex(expression) }));
  expect(validate({ text: "a".repeat(length) }).valid).toBe(true);
});

test("the pattern of a name has the same meaning", async () => {
  const { output } = await convertSchema({ $schema, patternProperties: { "^a\\S$": false } });
  const names = ["ab", "aé", "ab\n", "a\u00a0"];
  expect(
    await verdicts(
      output,
      names.map((name) => ({ [name]: 1 })),
    ),
  ).toEqual([false, false, true, true]);
});

test("PCRE keeps its meaning in a schema for MongoDB, and in a pattern that only PCRE reads", async () => {
  const schema = (pattern) => ({ properties: { text: { pattern } } });
  expect((await convertSchema(schema("^\\S.$"))).output.$jsonSchema).toEqual(schema("^\\S.$"));
  const forMongoDB = { bsonType: "object", ...schema("^a$") };
  expect((await convertSchema({ ...forMongoDB, default: {} })).output.$jsonSchema).toEqual(forMongoDB);
  for (const pattern of ["(?i)^a.$", "\\Aa.$", "^[[:alpha:]]+$", "^a++$"])
    expect((await convertSchema({ $schema, ...schema(pattern) })).output.$jsonSchema).toEqual(schema(pattern));
});

test.for([
  [/^[a-z]+$/, "/^[a-z]+$/"],
  [/^\S+\s.[^\s@]$/u, "/^\\S+\\s.[^\\s@]$/"],
  [/^a$/m, "/(?m)^a$/"],
  [/^ask[a-z]+$/i, "/(?i)^ask[A-Za-z]+$/"],
  [/^.{2}$/, "/^.{2}$/"],
])("%s reads as it was written", ([expression, shown]) => {
  const { issues } = createValidator(z.object({ text: z.string().regex(expression) })).validate({ text: "1" });
  expect(issues.map(({ message }) => message)).toEqual([`must match ${shown}, found "1"`]);
});
