// What a user has to do about a broken rule, whichever keyword stores it. It is read from the rule alone, so no value
// of a document can get into it.
import { asksPresence, typeAliases } from "../../check/clauses.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { isNumeric, NUMBER_TYPES } from "../../mongo/bson/type.js";
import { BEYOND_16_BITS, formatOfPattern } from "../../schema/formats.js";
import type { Issue } from "../issue.js";
import type { IssueKeyword } from "../issue-params.js";

/** The kinds of value that a user can tell apart. `other` is also given where there is a choice of several. */
export type ExpectedType = "string" | "number" | "integer" | "boolean" | "date" | "id" | "array" | "object" | "other";

/** A date is given as its ISO text, and a number that JavaScript cannot hold exactly as its digits. */
type Limit = number | string;

type Member = string | number | boolean;

/** The `params` of each `code`. They are plain JSON. */
interface ParamsByCode {
  required: Record<string, never>;
  type: { expected: ExpectedType };
  minimum: { limit: Limit; exclusive: boolean };
  maximum: { limit: Limit; exclusive: boolean };
  minLength: { limit: number };
  maxLength: { limit: number };
  minItems: { limit: number };
  maxItems: { limit: number };
  multipleOf: { limit: number };
  format: { format: string };
  /** `allowed` is given only where the message lists those values too. */
  enum: { allowed?: Member[] };
  pattern: Record<string, never>;
  uniqueItems: Record<string, never>;
  unique: Record<string, never>;
  notAllowed: Record<string, never>;
  invalid: Record<string, never>;
}

export type FieldErrorCode = keyof ParamsByCode;

/** What the user has to do, for an application to word in any language. */
export type FormRule = { [Code in FieldErrorCode]: { code: Code; params: ParamsByCode[Code] } }[FieldErrorCode];

/** As much of an issue as a form needs. */
export interface BrokenRule extends Pick<Issue, "foundType" | "isSecret"> {
  /** These three are as in `Issue`, whose published declaration leaves them out. */
  readonly needsValue?: boolean;
  readonly needsInteger?: boolean;
  readonly isWholeDouble?: boolean;
  readonly keyword: IssueKeyword | "unique" | "validate" | "omitted";
  readonly params: Readonly<Record<string, unknown>>;
  readonly path?: string;
  readonly branches?: readonly (readonly BrokenRule[])[];
}

// Entries share these, so no caller may change them.
const NO_PARAMS = Object.freeze({});
const REQUIRED: FormRule = { code: "required", params: NO_PARAMS };
const NOT_ALLOWED: FormRule = { code: "notAllowed", params: NO_PARAMS };
const INVALID: FormRule = { code: "invalid", params: NO_PARAMS };

const EXPECTED_TYPES: ReadonlyMap<unknown, ExpectedType> = new Map<unknown, ExpectedType>([
  ["string", "string"],
  ["int", "integer"],
  ["long", "integer"],
  ["double", "number"],
  ["decimal", "number"],
  ["number", "number"],
  ["bool", "boolean"],
  ["boolean", "boolean"],
  ["date", "date"],
  ["objectId", "id"],
  ["array", "array"],
  ["object", "object"],
]);

function listWantedTypes({ keyword, params, branches, needsInteger }: BrokenRule): ExpectedType[] {
  if (branches) return branches.flat().flatMap(listWantedTypes);
  const aliases = keyword === "$type" ? typeAliases(params.operand) : [params.bsonType ?? params.type].flat();
  const types = aliases.filter((alias) => alias !== "null").map((alias) => EXPECTED_TYPES.get(alias) ?? "other");
  return types.map((type) => (type === "number" && needsInteger ? "integer" : type));
}

/** The kinds of value that would mend a rule on types, or a union of such rules. */
export function listExpectedTypes(rule: BrokenRule): ExpectedType[] {
  const types = new Set(listWantedTypes(rule));
  if (types.has("number")) types.delete("integer");
  // Which type of number is stored is the program's choice, and a user cannot act on it.
  const isNumber = NUMBER_TYPES.some((type) => type === rule.foundType);
  const foundKind = rule.isWholeDouble ? "integer" : (EXPECTED_TYPES.get(rule.foundType) ?? "other");
  const isSameKind = types.has("number") ? isNumber : types.has(foundKind);
  return isSameKind ? ["other"] : [...types];
}

function readType(rule: BrokenRule): FormRule {
  const [expected = "other", ...others] = listExpectedTypes(rule);
  return { code: "type", params: { expected: others.length > 0 ? "other" : expected } };
}

/** A double holds any number of this many digits. */
const EXACT_DIGITS = 15;

function toJsonNumber(value: unknown): Limit {
  const number = toNumber(value);
  const text = String(value);
  const digits = text.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");
  const isExact = String(number) === text || digits.length <= EXACT_DIGITS;
  return Number.isFinite(number) && isExact ? number : text;
}

const MOST_MEMBERS_NAMED = 12;
export const LONGEST_MEMBER = 100;

function toMember(value: unknown): Member | undefined {
  if (isNumeric(value)) return toJsonNumber(value);
  if (typeof value === "string") return value.length <= LONGEST_MEMBER ? value : undefined;
  return typeof value === "boolean" ? value : undefined;
}

function readMembers(members: unknown, { isSecret }: BrokenRule): FormRule {
  const named = Array.isArray(members) && !isSecret ? members.filter((member) => member !== null) : [];
  const allowed = named.length <= MOST_MEMBERS_NAMED ? named.map(toMember) : [];
  if (allowed.length > 0 && allowed.every((member) => member !== undefined))
    return { code: "enum", params: { allowed } };
  return { code: "enum", params: {} };
}

function readBound(code: "minimum" | "maximum", limit: unknown, exclusive: boolean): FormRule {
  if (isNumeric(limit)) return { code, params: { limit: toJsonNumber(limit), exclusive } };
  const isDate = limit instanceof Date && !Number.isNaN(limit.getTime());
  return isDate ? { code, params: { limit: limit.toISOString(), exclusive } } : INVALID;
}

function readSize(code: "minLength" | "maxLength" | "minItems" | "maxItems", limit: unknown): FormRule {
  return typeof limit === "number" ? { code, params: { limit } } : INVALID;
}

function readStep(step: unknown): FormRule {
  if (!isNumeric(step)) return INVALID;
  const limit = toNumber(step);
  return limit === 1 ? { code: "type", params: { expected: "integer" } } : { code: "multipleOf", params: { limit } };
}

function readPattern(pattern: unknown): FormRule {
  const format = formatOfPattern(pattern);
  return format ? { code: "format", params: { format } } : { code: "pattern", params: {} };
}

/** The author's `minLength`, where the union only adds an allowance for the characters that JavaScript counts twice. */
function findWrittenLength([written = [], allowance = [], ...others]: NonNullable<BrokenRule["branches"]>) {
  const [rule] = written;
  if (rule?.keyword !== "minLength" || written.length > 1 || others.length > 0) return undefined;
  const half = Math.ceil(Number(rule.params.limit) / 2);
  const isAllowance = ({ keyword, params }: BrokenRule) =>
    params.pattern === BEYOND_16_BITS || (keyword === "minLength" && params.limit === half);
  return allowance.length > 0 && allowance.every(isAllowance) ? rule : undefined;
}

/** A union whose branches each ask only for a type, or each only for values, reads like one such rule. */
function readUnion(union: BrokenRule): FormRule {
  const { path, branches = [] } = union;
  const rules = branches.flat();
  if (rules.length === 0 || rules.some((rule) => rule.path !== path)) return INVALID;
  const length = findWrittenLength(branches);
  if (length) return readFormRule(length);
  if (branches.some((branch) => branch.length !== 1)) return INVALID;
  if (rules.every(({ keyword }) => keyword === "bsonType" || keyword === "type")) return readType(union);
  if (!rules.every(({ keyword, params }) => keyword === "enum" || (params.bsonType ?? params.type) === "null"))
    return INVALID;
  const members = rules.flatMap(({ params }) => params.allowedValues ?? []);
  return readMembers(members, union);
}

export function readFormRule(rule: BrokenRule): FormRule {
  if (rule.needsValue) return REQUIRED;
  const { keyword, params } = rule;
  const { operand } = params;
  switch (keyword) {
    case "required":
    case "dependencies":
      return REQUIRED;
    case "$ne":
      return operand === null || operand === "" ? REQUIRED : INVALID;
    case "$exists":
      return asksPresence(operand) ? REQUIRED : NOT_ALLOWED;
    case "additionalProperties":
      return NOT_ALLOWED;
    case "unique":
    case "uniqueItems":
      return { code: keyword, params: {} };
    case "bsonType":
    case "type":
    case "$type":
      return readType(rule);
    case "enum":
      return readMembers(params.allowedValues, rule);
    case "$eq":
      return readMembers([operand], rule);
    case "$in":
      return readMembers(operand, rule);
    case "minimum":
    case "maximum":
      return readBound(keyword, params.limit, params.comparison === ">" || params.comparison === "<");
    case "$gt":
    case "$gte":
      return readBound("minimum", operand, keyword === "$gt");
    case "$lt":
    case "$lte":
      return readBound("maximum", operand, keyword === "$lt");
    case "minLength":
    case "maxLength":
    case "minItems":
    case "maxItems":
      return readSize(keyword, params.limit);
    case "additionalItems":
      return readSize("maxItems", params.limit);
    case "multipleOf":
      return readStep(params.multipleOf);
    case "$mod":
      return Array.isArray(operand) && operand[1] === 0 ? readStep(operand[0]) : INVALID;
    case "pattern":
      return readPattern(params.pattern);
    case "$regex":
      return readPattern(operand);
    case "anyOf":
    case "oneOf":
      return readUnion(rule);
    default:
      return INVALID;
  }
}
