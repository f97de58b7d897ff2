import type { Document } from "mongodb";
import { isMissingField, isQueryRule, isTypeRule, stepsOf, type Violation } from "../check/violation.js";
import { listWithin, pathText } from "../mongo/bson/literal.js";
import { valueAt } from "../mongo/bson/paths.js";
import type { Issue, IssueText } from "./issue.js";
import { narrowOr } from "./narrow-or.js";
import type { Privacy } from "./privacy/privacy.js";
import { shownSteps } from "./privacy/shown-steps.js";
import { type Stop, schemasAt, trailTo, turnTo } from "./schema-trail.js";
import type { Narrowed } from "./unions.js";
import { changeWords, removalWords } from "./wording/changes.js";
import { exprWords } from "./wording/expr.js";
import { filterWords, nestedRule } from "./wording/filters.js";
import { WORDINGS } from "./wording/index.js";
import { allOf, atMost, found } from "./wording/phrases.js";
import { queryMessage, wanted, whereWords } from "./wording/queries.js";
import { alternativeNames, unionWords } from "./wording/unions.js";
import { validValue } from "./wording/valid-value.js";
import type { WriteFacts } from "./write-facts.js";

export interface MessageContext {
  readonly privacy: Privacy;
  /** The validator whose rules were broken, where it is known. */
  readonly validator?: Document;
  readonly document?: Document;
  readonly write?: WriteFacts;
}

export type Message = Pick<Issue, "message" | "expected" | "fields"> & IssueText & { rule: string };

const MOST_INNER_SENTENCES = 4;

export function trailOf(violation: Violation, { validator }: MessageContext): readonly Stop[] {
  return validator && violation.schema && !isQueryRule(violation) ? trailTo(validator, violation.location) : [];
}

/** Whether enough of the rule is known to put it into words. A truncated `errInfo` names the keyword alone. */
export const isSayable = ({ operand, field, branches, matching }: Violation): boolean =>
  operand !== undefined || field !== undefined || Boolean(branches ?? matching);

/** Why the rule applies, such as ` when kind is "pass"`. */
function reasonWords({ reasons = [], steps: own }: Narrowed, trail: readonly Stop[], privacy: Privacy): string {
  const triggers = trail.flatMap((stop) => {
    const { keyword, key = "" } = turnTo(stop) ?? {};
    return keyword === "dependencies" && key !== own[stop.depth] ? `${pathText(key)} is present` : [];
  });
  const hidden = reasons.flatMap(({ reads }) => reads.filter((steps) => privacy.hides(steps, true)));
  const told = reasons.filter(({ reads }) => !reads.some((steps) => hidden.includes(steps))).map(({ words }) => words);
  const conditions = [...triggers, ...told];
  const names = [...new Set(hidden.map((steps) => pathText(steps.at(-1) ?? "")))];
  return `${conditions.length > 0 ? ` when ${allOf(conditions)}` : ""}${names.length > 0 ? ` for this ${allOf(names)}` : ""}`;
}

const allowedLists = new WeakMap<Document, string>();

function allowedWords({ keyword, schema, steps }: Violation): string {
  if (keyword !== "additionalProperties" || !schema?.properties) return "";
  const names = () => Object.keys(schema.properties).filter((name) => name !== "_id" || steps.length > 0);
  const list = allowedLists.get(schema) ?? listWithin(names(), 120, pathText);
  allowedLists.set(schema, list);
  return list && `; allowed are ${list}`;
}

/** Other violations as one text, each with its path. */
function sentences(violations: readonly Narrowed[], context: MessageContext, pick: "message" | "rule"): string {
  const sentence = (violation: Narrowed) => {
    const path = shownSteps(violation, context.privacy).join(".");
    return `${path && `${pathText(path)} `}${messageOf(violation, context)[pick]}`;
  };
  const rest = violations.slice(MOST_INNER_SENTENCES).map(() => "");
  return atMost(MOST_INNER_SENTENCES, [...violations.slice(0, MOST_INNER_SENTENCES).map(sentence), ...rest]).join("; ");
}

/** Fewer faults are nearer. A field that is there counts for a branch, and a value of another type rules it out. */
function nearestFirst({ branches = [], steps }: Violation): number[] {
  const weight = (inner: Violation) => {
    if (isTypeRule(inner) && inner.steps.length === steps.length) return 1000;
    return isMissingField(inner) ? 3 : 2;
  };
  const distance = (branch: readonly Violation[] = []) => branch.reduce((sum, inner) => sum + weight(inner), 0);
  return [...branches.keys()].sort((left, right) => distance(branches[left]) - distance(branches[right]));
}

function readsOf(violations: readonly Violation[]): string[] {
  const paths = violations.flatMap((one) => (one.fields ? [...one.fields.keys()] : stepsOf(one).slice(0, 1)));
  return [...new Set(paths)].filter((path) => path !== "");
}

function orMessage(violation: Violation, context: MessageContext): Message | undefined {
  const meant = narrowOr(violation);
  const branches = meant ? [meant] : nearestFirst(violation).map((index) => violation.branches?.[index] ?? []);
  if (branches.length === 0) return undefined;
  const text = (pick: "message" | "rule") =>
    atMost(
      MOST_INNER_SENTENCES,
      branches.map((branch) => sentences(branch, context, pick)),
    ).join("; or else ");
  const lead = branches.length > 1 ? "either " : "";
  return {
    rule: lead + text("rule"),
    message: lead + text("message"),
    fields: meant ? readsOf(meant) : readsOf([violation]),
  };
}

function norMessage(violation: Violation, { privacy }: MessageContext): Message | undefined {
  const filters = violation.matched?.length ? violation.matched : violation.operand;
  const conditions = Array.isArray(filters) ? filters.map(filterWords) : [];
  if (conditions.length === 0 || !conditions.every(Boolean)) return undefined;
  const rule = `must not be such that ${atMost(MOST_INNER_SENTENCES, conditions as string[]).join(", nor that ")}`;
  return { rule, message: rule + whereWords(violation.fields, privacy), fields: readsOf([violation]) };
}

function exprMessage(violation: Violation, { privacy, document, write = {} }: MessageContext): Message | undefined {
  const words = exprWords(violation, privacy, document);
  const changes = (words?.fields ?? []).flatMap((path) => {
    const change = changeWords(path.split("."), undefined, write, privacy);
    return change ? [`${pathText(path)} ${change}`] : [];
  });
  return words && changes.length > 0
    ? { ...words, message: `${words.message}; ${changes.slice(0, 3).join("; ")}` }
    : words;
}

const WHOLE_DOCUMENT = new Map([
  ["$expr", exprMessage],
  ["$or", orMessage],
  ["$nor", norMessage],
]);

/** The rule, and the rest of the sentence. */
function queryWords(violation: Violation, privacy: Privacy): [string, string] {
  const message = queryMessage(violation, privacy);
  const rule = wanted(violation);
  if (!message.startsWith(rule)) return [message, ""];
  return [nestedRule(violation) ?? rule, message.slice(rule.length)];
}

function schemaWords(violation: Violation, privacy: Privacy, expected: string | undefined): [string, string] {
  const wording = WORDINGS.get(violation.keyword);
  if (!wording || !isSayable(violation))
    return [`breaks the schema's ${violation.keyword} rule`, found(violation, privacy, "typed")];
  const rule = expected && isTypeRule(violation) ? `must be ${expected}` : wording.rule(violation, privacy);
  return [rule, wording.found?.(violation, privacy) ?? ""];
}

function unionMessage(union: Violation, context: MessageContext, plain: Message): Message {
  const { isOpen, consequence } = unionWords(union);
  const names = isOpen ? alternativeNames(union) : [];
  if (isOpen) return { ...plain, alternatives: nearestFirst(union).map((index) => [names[index] as string, index]) };
  const broken = consequence === undefined ? undefined : union.branches?.[consequence];
  if (!broken) return plain;
  return {
    rule: `${plain.rule}: ${sentences(broken, context, "rule")}`,
    message: `${plain.message}: ${sentences(broken, context, "message")}`,
  };
}

/** One shape of sentence: what the value must be, why, what was found, and how the update got there. */
export function messageOf(violation: Narrowed, context: MessageContext): Message {
  const { privacy, write = {} } = context;
  const steps = stepsOf(violation);
  if (isQueryRule(violation) && steps.length === 0) {
    const message = queryMessage(violation, privacy);
    const plain = {
      message,
      rule: message.replace(/(?:, where |; the server could not).*/s, ""),
      fields: readsOf([violation]),
    };
    return WHOLE_DOCUMENT.get(violation.keyword)?.(violation, context) ?? plain;
  }
  const trail = trailOf(violation, context);
  const isMissing = isMissingField(violation);
  const own = isTypeRule(violation) && violation.schema ? [violation.schema] : [];
  const expected =
    isMissing || own.length > 0 ? validValue([...new Set([...own, ...schemasAt(trail, steps)])]) : undefined;
  const [demand, finding] = isQueryRule(violation)
    ? queryWords(violation, privacy)
    : schemaWords(violation, privacy, expected);
  const detail = isMissing && expected ? `: ${expected}` : allowedWords(violation);
  const rule = demand + reasonWords(violation, trail, privacy) + detail;

  const change = isMissing ? "" : changeWords(steps, valueAt(context.document, steps), write, privacy);
  const origin = isMissing ? removalWords(steps, shownSteps(violation, privacy), write) : change && ` (${change})`;
  const words = { rule, message: rule + finding + origin, expected };
  return violation.branches && !isQueryRule(violation) ? unionMessage(violation, context, words) : words;
}
