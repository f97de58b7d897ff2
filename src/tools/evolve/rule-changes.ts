import type { Document } from "mongodb";
import { allowedTypes } from "../../check/keywords/types.js";
import { count } from "../../messages/wording/phrases.js";
import { equalityKey, identityKey } from "../../mongo/bson/equality.js";
import { literal } from "../../mongo/bson/literal.js";
import { compareNumbers, isMultipleOf } from "../../mongo/bson/numbers.js";
import { isNumeric } from "../../mongo/bson/type.js";
import { promoted } from "../../mongo/bson/typed.js";
import { phraseOfPattern } from "../../schema/formats.js";
import { ownComment, readMessages } from "../../schema/stored-messages.js";
import type { Effect, RuleChange } from "./diff-result.js";
import { inside, type ListedRule, rulesIn } from "./rule-list.js";

const NOTES = new Set(["title", "description", "$comment"]);
const LOWER_BOUND = /^(?:min|\$gte?$)/;
const UPPER_BOUND = /^(?:max|\$lte?$)/;

function text({ keyword, operand, exclusive }: ListedRule): string {
  if (operand === true && !keyword.startsWith("$")) return keyword;
  const messages = keyword === "$comment" ? readMessages({ $comment: operand }).size : 0;
  if (messages > 0) {
    const own = ownComment(operand);
    return `${own ? `$comment ${literal(own, 100)}, and ` : ""}custom messages in ${count(messages, "place")}`;
  }
  const phrase = keyword === "pattern" ? phraseOfPattern(operand) : undefined;
  return `${keyword} ${phrase ? `for ${phrase}` : literal(operand, 100)}${exclusive ? " (exclusive)" : ""}`;
}

/** What a rule allows, where that is a set. */
function members({ keyword, operand }: ListedRule): string[] | undefined {
  if (keyword === "bsonType") return allowedTypes(operand);
  return /^(?:enum|anyOf|\$in|\$or)$/.test(keyword) && Array.isArray(operand) ? operand.map(equalityKey) : undefined;
}

/** To a query, unlike a schema, the order of an embedded document's fields matters. */
function meaning(rule: ListedRule): string {
  const { keyword, operand, exclusive } = rule;
  const content = keyword.startsWith("$")
    ? identityKey(promoted(operand))
    : (members(rule)?.sort().join() ?? equalityKey(operand));
  return `${exclusive === true} ${content}`;
}

function effectOf(before: ListedRule, after: ListedRule): Effect {
  const { keyword } = after;
  const [allowedBefore, allowedAfter] = [members(before), members(after)];
  const covers = (wide: string[], narrow: string[]) => new Set([...wide, ...narrow]).size === new Set(wide).size;
  if (allowedBefore && allowedAfter) {
    if (covers(allowedBefore, allowedAfter)) return "tightens";
    return covers(allowedAfter, allowedBefore) ? "loosens" : "changes";
  }
  if (!isNumeric(before.operand) || !isNumeric(after.operand)) return "changes";
  if (keyword === "multipleOf") {
    if (isMultipleOf(after.operand, before.operand)) return "tightens";
    return isMultipleOf(before.operand, after.operand) ? "loosens" : "changes";
  }
  if (!LOWER_BOUND.test(keyword) && !UPPER_BOUND.test(keyword)) return "changes";
  const order = compareNumbers(after.operand, before.operand) * (LOWER_BOUND.test(keyword) ? 1 : -1);
  return order > 0 || (order === 0 && after.exclusive) ? "tightens" : "loosens";
}

/** The fields that a schema which stays closed comes to allow, or to forbid. */
function allowedFieldChanges([before]: ListedRule[], [after]: ListedRule[]): RuleChange[] {
  if (!before?.allowed || !after?.allowed) return [];
  const only = (one: ListedRule, other: ListedRule) =>
    (one.allowed ?? [])
      .filter((name) => !other.allowed?.includes(name))
      .map((name) => ({ path: inside(one.path, name), keyword: "properties" }));
  return [
    ...only(after, before).map(
      (field): RuleChange => ({ ...field, effect: "loosens", before: "not allowed", after: "allowed" }),
    ),
    ...only(before, after).map(
      (field): RuleChange => ({ ...field, effect: "tightens", before: "allowed", after: "not allowed" }),
    ),
  ];
}

function changesOf(before: ListedRule[], after: ListedRule[]): RuleChange[] {
  const without = (rules: ListedRule[], others: ListedRule[]) =>
    rules.filter((rule) => !others.some((other) => meaning(other) === meaning(rule)));
  const [removed, added] = [without(before, after), without(after, before)];
  const change = (
    { path, keyword }: ListedRule,
    effect: Effect,
    sides: Pick<RuleChange, "before" | "after">,
  ): RuleChange => ({ effect: NOTES.has(keyword) ? "notes" : effect, path, keyword, ...sides });
  const [[old], [next]] = [removed, added];
  if (old && next && removed.length + added.length === 2)
    return [change(next, effectOf(old, next), { before: text(old), after: text(next) })];
  return [
    ...removed.map((rule) => change(rule, "loosens", { before: text(rule) })),
    ...added.map((rule) => change(rule, "tightens", { after: text(rule) })),
    ...allowedFieldChanges(before, after),
  ];
}

/** How one typed validator differs from another, rule by rule. */
export function ruleChanges(before: Document, after: Document): RuleChange[] {
  const places = new Map<string, [ListedRule[], ListedRule[]]>();
  for (const [side, rules] of [
    [1, rulesIn(after)],
    [0, rulesIn(before)],
  ] as const) {
    for (const rule of rules) {
      const key = `${rule.keyword} ${rule.path}`;
      const sides = places.get(key) ?? [[], []];
      places.set(key, sides);
      sides[side].push(rule);
    }
  }
  const changes = [...places.values()].flatMap((sides) => changesOf(...sides));
  // The rules of a field that comes to be allowed or forbidden go the same way as the field.
  const fields = changes.filter(({ keyword }) => keyword === "properties");
  return changes.map((change) => {
    const field = fields.find(
      ({ path }) => change.path.startsWith(`${path}.`) || (change.path === path && change.keyword !== "required"),
    );
    return field && change.effect !== "notes" ? { ...change, effect: field.effect } : change;
  });
}
