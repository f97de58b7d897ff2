import { expect, test } from "vitest";
import { lintValidator } from "../../../src/check/lint/index.js";
import { lostBackslashes } from "../../../src/mongo/pattern/lost-backslashes.js";

const brief = (validator) => lintValidator(validator).map(({ severity, rule }) => `${severity} ${rule}`);

test.for([
  ["^d{3}-d{4}$", "\\d"],
  ["^w+@w+.w{2,3}$", "\\w"],
  ["^s*S+$", "\\s \\S"],
  ["^[A-Z]{2}d{2}$", "\\d"],
  ["^INVd{2}$", "\\d"],
  ["^userd{4}$", "\\d"],
  ["^[a-zA-Zs]+$", "\\s"],
  ["^[^s@]+@[^s@]+$", "\\s"],
  ["^[w-.]+@", "\\w"],
  ["^(?=.*[A-Z])(?=.*d).{8,}$", "\\d"],
  ["^p{L}+$", "\\p{L}"],
  ["\bcat\b", "\\b"],
])("%j has lost %s", ([pattern, lost]) => {
  expect(lostBackslashes(pattern).join(" ")).toBe(lost);
});

test.for([
  "^\\d{3}\\s*\\w+$",
  "^https?://(w{3}\\.)?",
  "^(day|week)s?$",
  "^items*$",
  "^d{1,2}/M{1,2}/y{4}$",
  "^[d-]([r-][w-][x-]){3}$",
  "^[0-9]+[smhdw]$",
  "^[rwd-]+$",
  "^[0-9a-f]{24}$",
  "^[a-z]+s$",
  "^\\p{L}+$",
  "\\Qd{3}\\E",
])("%j has lost none", (pattern) => {
  expect(lostBackslashes(pattern)).toEqual([]);
});

test.for([
  [{ properties: { a: { pattern: "^d{3}$" } } }, ["warning lost-backslash"]],
  [{ patternProperties: { "^d+$": {} } }, ["warning lost-backslash"]],
  [{ a: { $regex: "^+?d{9}$" } }, ["error refused-repeat", "warning lost-backslash"]],
  [{ a: { $regex: "a # **\n", $options: "x" } }, []],
  [{ a: { $type: "object", $elemMatch: { b: 1 } } }, ["warning elem-match-on-object"]],
  [{ $and: [{ a: { $type: 3 } }, { a: { $elemMatch: { b: 1 } } }] }, ["warning elem-match-on-object"]],
  [{ a: { $type: ["array", "object"], $elemMatch: { b: 1 } }, c: { $type: "object" } }, []],
  [{ $or: [{ $expr: { $gt: [{ $add: [{ $toInt: "$a" }, 1] }, 0] } }] }, ["warning crashes-server"]],
  [{ $expr: { $eq: [{ $toLower: "$a" }, { $literal: { $toInt: 1 } }] } }, []],
  [{ $jsonSchema: { not: { maxProperties: 3 } } }, ["warning crashes-server"]],
  [{ $jsonSchema: { oneOf: [{ maxProperties: 3 }, {}] } }, []],
])("lint of %j finds exactly %j", ([validator, expected]) => {
  expect(brief(validator)).toEqual(expected);
});
