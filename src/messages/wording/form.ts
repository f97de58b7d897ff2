import { typeAliases } from "../../check/clauses.js";
import { literal } from "../../mongo/bson/literal.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { isNumeric, NUMBER_TYPES } from "../../mongo/bson/type.js";
import { phraseOfPattern } from "../../schema/formats.js";
import type { Issue } from "../issue.js";
import { count, eitherOf } from "./phrases.js";

// Words for an application's own users. They are made from the rule alone, so no value of a document can get into them.

/** As much of an issue as its words for a form need. */
export type BrokenRule = Pick<Issue, "keyword" | "params" | "foundType" | "isSecret"> & {
  readonly path?: string;
  readonly branches?: readonly (readonly BrokenRule[])[];
};

/** `undefined` where the rule has no words that a user would know. */
type FormWording = (rule: BrokenRule) => string | undefined;

const REQUIRED = "is required";
const NOT_ALLOWED = "is not allowed";
const WRONG_FORM = "is not in the right form";
const MOST_MEMBERS_NAMED = 12;

const TYPE_WORDS: Readonly<Record<string, string>> = {
  string: "text",
  int: "a whole number",
  long: "a whole number",
  double: "a number",
  decimal: "a number",
  number: "a number",
  bool: "true or false",
  boolean: "true or false",
  date: "a date",
  array: "a list",
};

function typeWords(wanted: readonly unknown[], foundType: string | undefined): string {
  if (foundType === "null") return REQUIRED;
  const words = new Set(wanted.filter((type) => type !== "null").map((type) => TYPE_WORDS[String(type)]));
  if (words.has("a number")) words.delete("a whole number");
  // Which type of number is stored is the program's choice, and a user cannot act on it.
  const isNumber = NUMBER_TYPES.some((type) => type === foundType);
  const isSameKind = words.has("a number") ? isNumber : words.has(TYPE_WORDS[foundType ?? ""]);
  const known = [...words].filter((word) => word !== undefined);
  if (known.length === 0 || known.length < words.size || isSameKind) return WRONG_FORM;
  return `must be ${eitherOf(known)}`;
}

const isSimple = (value: unknown) => typeof value === "string" || typeof value === "boolean" || isNumeric(value);

const simpleText = (value: unknown) => (isNumeric(value) ? String(value) : literal(value, 60));

function memberWords(members: unknown, { isSecret }: BrokenRule): string {
  const named = Array.isArray(members) && !isSecret ? members.filter((member) => member !== null) : [];
  if (named.length === 0 || named.length > MOST_MEMBERS_NAMED || !named.every(isSimple))
    return "is not one of the allowed values";
  return named.length === 1 ? `must be ${simpleText(named[0])}` : `must be one of ${named.map(simpleText).join(", ")}`;
}

const BOUNDS: Readonly<Record<string, readonly [ofNumber: string, ofDate: string]>> = {
  ">=": ["must be at least", "must not be before"],
  ">": ["must be greater than", "must be after"],
  "<=": ["must be at most", "must not be after"],
  "<": ["must be less than", "must be before"],
};

function boundWords(comparison: unknown, limit: unknown): string | undefined {
  const [ofNumber, ofDate] = BOUNDS[String(comparison)] ?? [];
  if (isNumeric(limit)) return `${ofNumber} ${limit}`;
  if (limit instanceof Date) return `${ofDate} ${limit.toISOString().replace("T00:00:00.000Z", "")}`;
  return undefined;
}

const boundWording: FormWording = ({ params }) => boundWords(params.comparison, params.limit);

const comparisonWording =
  (comparison: string): FormWording =>
  ({ params }) =>
    boundWords(comparison, params.operand);

const sizeWording =
  (bound: "at least" | "at most", noun: string): FormWording =>
  ({ params: { limit } }) => {
    if (typeof limit !== "number") return undefined;
    if (bound === "at least" && limit === 1) return "must not be empty";
    return `must have ${bound} ${count(limit, noun)}`;
  };

function multipleWords(step: unknown): string | undefined {
  if (!isNumeric(step)) return undefined;
  return toNumber(step) === 1 ? "must be a whole number" : `must be a multiple of ${step}`;
}

function patternWords(pattern: unknown): string {
  const phrase = phraseOfPattern(pattern);
  return phrase ? `must be ${phrase}` : WRONG_FORM;
}

/** A union whose branches each ask only for a type, or each only for values, reads like one such rule. */
const unionWords: FormWording = (union) => {
  const { path, branches = [], foundType } = union;
  const isOneRuleOnValue = (branch: readonly BrokenRule[]) => branch.length === 1 && branch[0]?.path === path;
  if (branches.length === 0 || !branches.every(isOneRuleOnValue)) return undefined;
  const rules = branches.flat();
  if (rules.every(({ keyword }) => keyword === "bsonType" || keyword === "type")) {
    const types = rules.flatMap(({ params }) => params.bsonType ?? params.type ?? []);
    return typeWords(types, foundType);
  }
  if (!rules.every(({ keyword, params }) => keyword === "enum" || params.bsonType === "null")) return undefined;
  const members = rules.flatMap(({ params }) => params.allowedValues ?? []);
  return memberWords(members, union);
};

const FORM_WORDINGS: ReadonlyMap<string, FormWording> = new Map<string, FormWording>([
  ["required", () => REQUIRED],
  ["dependencies", () => REQUIRED],
  ["additionalProperties", () => NOT_ALLOWED],
  ["unique", () => "is already taken"],
  ["bsonType", ({ params, foundType }) => typeWords([params.bsonType].flat(), foundType)],
  ["type", ({ params, foundType }) => typeWords([params.type].flat(), foundType)],
  ["enum", (rule) => memberWords(rule.params.allowedValues, rule)],
  ["minimum", boundWording],
  ["maximum", boundWording],
  ["multipleOf", ({ params }) => multipleWords(params.multipleOf)],
  ["pattern", ({ params }) => patternWords(params.pattern)],
  ["minLength", sizeWording("at least", "character")],
  ["maxLength", sizeWording("at most", "character")],
  ["minItems", sizeWording("at least", "item")],
  ["maxItems", sizeWording("at most", "item")],
  ["additionalItems", sizeWording("at most", "item")],
  ["minProperties", sizeWording("at least", "field")],
  ["maxProperties", sizeWording("at most", "field")],
  ["uniqueItems", () => "must not have the same item twice"],
  ["anyOf", unionWords],
  ["oneOf", unionWords],
  ["$gte", comparisonWording(">=")],
  ["$gt", comparisonWording(">")],
  ["$lte", comparisonWording("<=")],
  ["$lt", comparisonWording("<")],
  ["$eq", (rule) => memberWords([rule.params.operand], rule)],
  ["$in", (rule) => memberWords(rule.params.operand, rule)],
  ["$ne", ({ params }) => (params.operand === null || params.operand === "" ? REQUIRED : undefined)],
  ["$exists", ({ params }) => (params.operand === false || params.operand === 0 ? NOT_ALLOWED : REQUIRED)],
  ["$regex", () => WRONG_FORM],
  ["$type", ({ params, foundType }) => typeWords(params.operand ? typeAliases(params.operand) : [], foundType)],
  [
    "$size",
    ({ params: { operand } }) => (typeof operand === "number" ? `must have ${count(operand, "item")}` : undefined),
  ],
]);

/** The rule in words that a form can show beside its field. */
export const formWords = (rule: BrokenRule): string => FORM_WORDINGS.get(rule.keyword)?.(rule) ?? "is not valid";
