import type { Document } from "mongodb";
import { allowedTypes } from "../../check/keywords/types.js";
import { count } from "../../messages/wording/phrases.js";
import { equalityKey, identityKey } from "../../mongo/bson/compare.js";
import { literal } from "../../mongo/bson/literal.js";
import { compareNumbers, isMultipleOf } from "../../mongo/bson/numbers.js";
import { isNumeric } from "../../mongo/bson/type.js";
import { promoted } from "../../mongo/bson/typed.js";
import { phraseOfPattern } from "../../schema/formats.js";
import { ownComment, readMessages } from "../../schema/stored-messages.js";
import { groupBy } from "../../util/lists.js";
import { textBeside } from "./contrast.js";
import type { Effect, RuleChange } from "./diff-result.js";
import { inside, type ListedRule, rulesIn } from "./rule-list.js";

const NOTES = new Set(["title", "description", "$comment"]);
const LOWER_BOUND = /^(?:min|\$gte?$)/;
const UPPER_BOUND = /^(?:max|\$lte?$)/;

/** `other` is the rule that this one replaces, or is replaced by. */
function text({ keyword, operand, exclusive }: ListedRule, other?: ListedRule): string {
  if (operand === true && !keyword.startsWith("$")) return keyword;
  const messages = keyword === "$comment" ? readMessages({ $comment: operand }).size : 0;
  if (messages > 0) {
    const own = ownComment(operand);
    return `${own ? `$comment ${literal(own, 100)}, and ` : ""}custom messages in ${count(messages, "place")}`;
  }
  const phrase = keyword === "pattern" ? phraseOfPattern(operand) : undefined;
  return `${keyword} ${phrase ? `for ${phrase}` : textBeside(operand, other?.operand)}${exclusive ? " (exclusive)" : ""}`;
}

/** Lists whose order means nothing. A longer one of the first kind lets more pass, and of the second kind less. */
const ALLOWING = /^(?:enum|anyOf|\$in|\$or|\$type)$/;
const BARRING = /^\$(?:nin|nor)$/;

/** To a query, unlike a schema, the order of an embedded document's fields matters. */
const keyUnder = (keyword: string, value: unknown) =>
  keyword.startsWith("$") ? identityKey(promoted(value)) : equalityKey(value);

/** What a rule allows or bars, where that is a set. */
function members({ keyword, operand }: ListedRule): string[] | undefined {
  if (keyword === "bsonType") return allowedTypes(operand);
  const isSet = Array.isArray(operand) && (ALLOWING.test(keyword) || BARRING.test(keyword));
  return isSet ? operand.map((member) => keyUnder(keyword, member)) : undefined;
}

function meaning(rule: ListedRule): string {
  const content = members(rule)?.sort().join() ?? keyUnder(rule.keyword, rule.operand);
  return `${rule.exclusive === true} ${content}`;
}

function effectOf(before: ListedRule, after: ListedRule): Effect {
  const { keyword } = after;
  const [old, next] = [members(before), members(after)];
  const covers = (wide: string[], narrow: string[]) => new Set([...wide, ...narrow]).size === new Set(wide).size;
  if (old && next) {
    const isBarring = BARRING.test(keyword);
    if (covers(old, next)) return isBarring ? "loosens" : "tightens";
    if (covers(next, old)) return isBarring ? "tightens" : "loosens";
    return "changes";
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
  const listOnlyIn = (one: ListedRule, other: ListedRule, change: Omit<RuleChange, "path" | "keyword">) => {
    const names = (one.allowed ?? []).filter((name) => !other.allowed?.includes(name));
    return names.map((name) => ({ path: inside(one.path, name), keyword: "properties", ...change }));
  };
  return [
    ...listOnlyIn(after, before, { effect: "loosens", before: "not allowed", after: "allowed" }),
    ...listOnlyIn(before, after, { effect: "tightens", before: "allowed", after: "not allowed" }),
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
    return [change(next, effectOf(old, next), { before: text(old, next), after: text(next, old) })];
  return [
    ...removed.map((rule) => change(rule, "loosens", { before: text(rule) })),
    ...added.map((rule) => change(rule, "tightens", { after: text(rule) })),
    ...allowedFieldChanges(before, after),
  ];
}

/** How one typed validator differs from another, rule by rule. */
export function ruleChanges(before: Document, after: Document): RuleChange[] {
  const groupByPlace = (validator: Document) =>
    groupBy(rulesIn(validator), ({ keyword, path }) => `${keyword} ${path}`);
  const [old, next] = [groupByPlace(before), groupByPlace(after)];
  const places = new Set([...next.keys(), ...old.keys()]);
  const changes = [...places].flatMap((place) => changesOf(old.get(place) ?? [], next.get(place) ?? []));
  // The rules of a field that comes to be allowed or forbidden go the same way as the field.
  const fields = changes.filter(({ keyword }) => keyword === "properties");
  return changes.map((change) => {
    const field = fields.find(
      ({ path }) => change.path.startsWith(`${path}.`) || (change.path === path && change.keyword !== "required"),
    );
    return field && change.effect !== "notes" ? { ...change, effect: field.effect } : change;
  });
}
