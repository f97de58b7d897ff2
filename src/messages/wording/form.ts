// The English for a form's `code` and `params`.
import { literal } from "../../mongo/bson/literal.js";
import { FORMATS } from "../../schema/formats.js";
import { type BrokenRule, type ExpectedType, type FormRule, LONGEST_MEMBER, listExpectedTypes } from "./form-rule.js";
import { count, eitherOf } from "./phrases.js";

const WRONG_FORM = "is not in the right form";

const TYPE_WORDS: Partial<Record<ExpectedType, string>> = {
  string: "text",
  integer: "a whole number",
  number: "a number",
  boolean: "true or false",
  date: "a date",
  array: "a list",
};

function typeWords(types: readonly ExpectedType[]): string {
  const words = types.map((type) => TYPE_WORDS[type]);
  return words.length > 0 && words.every((word) => word !== undefined) ? `must be ${eitherOf(words)}` : WRONG_FORM;
}

function memberWords(allowed: readonly unknown[] | undefined): string {
  if (!allowed) return "is not one of the allowed values";
  const list = allowed.map((member) => literal(member, LONGEST_MEMBER + 2)).join(", ");
  return allowed.length === 1 ? `must be ${list}` : `must be one of ${list}`;
}

const BOUNDS = {
  minimum: {
    inclusive: { number: "must be at least", date: "must not be before" },
    exclusive: { number: "must be greater than", date: "must be after" },
  },
  maximum: {
    inclusive: { number: "must be at most", date: "must not be after" },
    exclusive: { number: "must be less than", date: "must be before" },
  },
};

function boundWords({ code, params }: Extract<FormRule, { code: "minimum" | "maximum" }>): string {
  const words = BOUNDS[code][params.exclusive ? "exclusive" : "inclusive"];
  const limit = String(params.limit);
  return limit.endsWith("Z") ? `${words.date} ${limit.replace("T00:00:00.000Z", "")}` : `${words.number} ${limit}`;
}

const leastWords = (limit: number, noun: string) =>
  limit === 1 ? "must not be empty" : `must have at least ${count(limit, noun)}`;

const mostWords = (limit: number, noun: string) => `must have at most ${count(limit, noun)}`;

/** A few rare rules have no code of their own, and can still be put into words. */
function invalidWords({ keyword, params: { limit, operand } }: BrokenRule): string {
  if (keyword === "minProperties" && typeof limit === "number") return leastWords(limit, "field");
  if (keyword === "maxProperties" && typeof limit === "number") return mostWords(limit, "field");
  if (keyword === "$size" && typeof operand === "number") return `must have ${count(operand, "item")}`;
  return "is not valid";
}

/** The words that a form can show beside its field. `broken` adds the detail that `other` and `invalid` leave out. */
export function formWords(rule: FormRule, broken: BrokenRule): string {
  switch (rule.code) {
    case "required":
      return "is required";
    case "notAllowed":
      return "is not allowed";
    case "unique":
      return "is already taken";
    case "uniqueItems":
      return "must not have the same item twice";
    case "type":
      return typeWords(rule.params.expected === "other" ? listExpectedTypes(broken) : [rule.params.expected]);
    case "enum":
      return memberWords(rule.params.allowed);
    case "minimum":
    case "maximum":
      return boundWords(rule);
    case "minLength":
      return leastWords(rule.params.limit, "character");
    case "maxLength":
      return mostWords(rule.params.limit, "character");
    case "minItems":
      return leastWords(rule.params.limit, "item");
    case "maxItems":
      return mostWords(rule.params.limit, "item");
    case "multipleOf":
      return `must be a multiple of ${rule.params.limit}`;
    case "format": {
      const phrase = FORMATS.get(rule.params.format)?.phrase;
      return phrase ? `must be ${phrase}` : WRONG_FORM;
    }
    case "pattern":
      return WRONG_FORM;
    case "invalid":
      return invalidWords(broken);
  }
}
