import type { Document } from "mongodb";
import { acceptsAnyValue } from "../check/any-value.js";
import { ruleSetOf } from "../check/rule-set.js";
import { type EnclosingSchema, findApplyingSchemas, findTrail, lastSegment } from "../check/schema-trail.js";
import type { BranchReason } from "../check/unions.js";
import { type ResolvedViolation, rankBranches } from "../check/unions.js";
import { isMissingField, isQueryRule, isRuleKnown, isTypeRule, stepsOf, type Violation } from "../check/violation.js";
import { listWithin, literal, pathText } from "../mongo/bson/literal.js";
import type { Steps } from "../mongo/bson/paths.js";
import { valueAt } from "../mongo/bson/paths.js";
import type { Issue, IssueText } from "./issue.js";
import type { Privacy } from "./privacy/privacy.js";
import { shownSteps } from "./privacy/shown-steps.js";
import { wholeDocumentDemand } from "./whole-document.js";
import { changeWords, removalWords } from "./wording/changes.js";
import { conditionOf, fieldsRuledBy } from "./wording/conditions.js";
import { operatorReport } from "./wording/filters.js";
import { WORDINGS } from "./wording/index.js";
import { allOf, found } from "./wording/phrases.js";
import { MOST_DEMANDS_SHOWN, messageText } from "./wording/print.js";
import { all, must, present, type Report, type Requirement, when } from "./wording/requirement.js";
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

export type Message = Pick<Issue, "message" | "expected" | "fields"> & IssueText & Pick<Demand, "requirement">;

/** A message before it is printed. */
export interface Demand extends Pick<Issue, "expected" | "fields">, Pick<IssueText, "alternatives"> {
  readonly requirement: Requirement;
}

export function trailOf(violation: Violation, { validator }: MessageContext): readonly EnclosingSchema[] {
  return validator && violation.schema && !isQueryRule(violation) ? findTrail(validator, violation.location) : [];
}

/** The condition under which a branch was chosen, and the fields whose values that condition gives away. */
function describeReason(reason: BranchReason): { condition: Requirement | undefined; reads: readonly Steps[] } {
  if (reason.kind === "tag")
    return { condition: must("be", literal(reason.value, 60), pathText(reason.name)), reads: [reason.steps] };
  const { schema, isMet, steps } = reason;
  const reads = fieldsRuledBy(schema).map((inner) => [...steps, ...inner]);
  return { condition: conditionOf(isMet ? schema : { not: schema }), reads };
}

/** Adds why the rule applies, such as that kind is "pass". A reason that would give a value away only names its field. */
function withReasons(
  report: Report,
  violation: ResolvedViolation,
  trail: readonly EnclosingSchema[],
  privacy: Privacy,
): Report {
  const conditions: Requirement[] = [];
  for (const stop of trail) {
    const { keyword, key = "" } = lastSegment(stop) ?? {};
    if (keyword === "dependencies" && key !== violation.steps[stop.depth]) conditions.push(present(pathText(key)));
  }
  const hiddenNames: string[] = [];
  for (const reason of violation.reasons ?? []) {
    const { condition, reads } = describeReason(reason);
    if (!condition) continue;
    const hidden = reads.filter((steps) => privacy.hides(steps, true));
    if (hidden.length === 0) conditions.push(condition);
    for (const steps of hidden) hiddenNames.push(pathText(steps.at(-1) ?? ""));
  }
  let { requirement, detail = "" } = report;
  if (conditions.length > 0) requirement = when(all(conditions), requirement);
  if (hiddenNames.length > 0) detail = ` for this ${allOf([...new Set(hiddenNames)])}${detail}`;
  return { kind: "report", requirement, detail, finding: report.finding };
}

const allowedLists = new WeakMap<Document, string>();

function allowedWords({ keyword, schema, steps }: Violation): string {
  if (keyword !== "additionalProperties" || !schema?.properties) return "";
  const names = () => Object.keys(schema.properties).filter((name) => name !== "_id" || steps.length > 0);
  const list = allowedLists.get(schema) ?? listWithin(names(), 120, pathText);
  allowedLists.set(schema, list);
  return list && `; allowed are ${list}`;
}

/** Other violations as parts of one sentence, each with its path. */
function demandsOf(violations: readonly ResolvedViolation[], context: MessageContext): Requirement {
  const listed = violations.filter(({ surplus }) => !surplus);
  const parts = listed.map((violation, index): Requirement => {
    // The printer only counts these, and an array can have very many.
    if (index >= MOST_DEMANDS_SHOWN) return present();
    const { requirement } = demandOf(violation, context);
    const path = shownSteps(violation, context.privacy, context.validator).join(".");
    return path === "" ? requirement : { kind: "report", subject: pathText(path), requirement };
  });
  return all(parts);
}

function keywordReport(violation: Violation, context: MessageContext, expected: string | undefined): Report {
  const { keyword } = violation;
  const wording = WORDINGS.get(keyword);
  if (!wording || !isRuleKnown(violation)) {
    const finding = found(violation, context.privacy, "typed");
    return { kind: "report", requirement: { kind: "breach", keyword }, finding };
  }
  const requirement = expected && isTypeRule(violation) ? must("be", expected) : wording.rule(violation);
  const detail = allowedWords(violation);
  return { kind: "report", requirement, detail, finding: wording.found?.(violation, context.privacy) };
}

function expectedOf(violation: Violation, trail: readonly EnclosingSchema[]): string | undefined {
  const own = isTypeRule(violation) && violation.schema ? [violation.schema] : [];
  if (own.length === 0 && !isMissingField(violation)) return undefined;
  return validValue([...new Set([...own, ...findApplyingSchemas(trail, stepsOf(violation))])]);
}

const ANY_VALUE = "any value";

/** Whether a field is missing, and no rule of the whole validator is about its value. */
function takesAnyValue(
  violation: Violation,
  trail: readonly EnclosingSchema[],
  { validator }: MessageContext,
): boolean {
  if (!validator || !isMissingField(violation)) return false;
  if (trail.length === 0 && violation.keyword !== "$exists") return false;
  return acceptsAnyValue(ruleSetOf(validator).clauses, stepsOf(violation));
}

/** How the update got to the value, or took it away. */
function originWords(violation: Violation, { privacy, document, write = {} }: MessageContext): string {
  if (!write.changeAt) return "";
  const steps = stepsOf(violation);
  if (isMissingField(violation)) return removalWords(steps, shownSteps(violation, privacy), write);
  const change = changeWords(steps, valueAt(document, steps), write, privacy);
  return change && ` (${change})`;
}

/** A union's branches either complete its sentence or get a line each. */
function unionParts(union: Violation, context: MessageContext): Partial<Demand> {
  const { rule, isOpen, consequence } = unionWords(union);
  if (isOpen) {
    const names = alternativeNames(union);
    return { alternatives: rankBranches(union).map((index) => [names[index] as string, index]) };
  }
  const broken = consequence === undefined ? undefined : union.branches?.[consequence];
  return broken && rule.kind === "breach" ? { requirement: { ...rule, demand: demandsOf(broken, context) } } : {};
}

/** One shape of sentence: what the value must be, why, what was found, and how the update got there. */
function demandOf(violation: ResolvedViolation, context: MessageContext): Demand {
  const { privacy } = context;
  const isQuery = isQueryRule(violation);
  if (isQuery && violation.steps.length === 0)
    return wholeDocumentDemand(violation, context, (inner) => demandsOf(inner, context));
  const trail = trailOf(violation, context);
  const expected = expectedOf(violation, trail) ?? (takesAnyValue(violation, trail, context) ? ANY_VALUE : undefined);
  const union = violation.branches && unionParts(violation, context);
  const own = isQuery ? operatorReport(violation, privacy) : keywordReport(violation, context, expected);
  const report: Report = {
    kind: "report",
    requirement: union?.requirement ?? own.requirement,
    detail:
      expected && isMissingField(violation)
        ? `: ${expected === ANY_VALUE ? "any value will do" : expected}`
        : own.detail,
    finding: (own.finding ?? "") + originWords(violation, context),
  };
  return { requirement: withReasons(report, violation, trail, privacy), expected, alternatives: union?.alternatives };
}

export function messageOf(violation: ResolvedViolation, context: MessageContext): Message {
  const { requirement, expected, fields, alternatives } = demandOf(violation, context);
  return { requirement, message: messageText(requirement), expected, fields, alternatives };
}
