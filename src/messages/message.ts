// Every message has one shape: what the value must be, why, what was found, and how an update got there.
import type { Document } from "mongodb";
import { acceptsAnyValue } from "../check/any-value.js";
import { getRuleSet } from "../check/rule-set.js";
import { type EnclosingSchema, findApplyingSchemas, findTrail, lastSegment } from "../check/schema-trail.js";
import { type BranchReason, type ResolvedViolation, rankBranches } from "../check/unions.js";
import { getSteps, isMissingField, isQueryRule, isRuleKnown, isTypeRule, type Violation } from "../check/violation.js";
import { type Steps, valueAt } from "../mongo/bson/fields.js";
import { listWithin, literal, pathText } from "../mongo/bson/literal.js";
import { getOrCreate } from "../util/memoize.js";
import type { Issue } from "./issue.js";
import type { Privacy } from "./privacy/privacy.js";
import { shownSteps } from "./privacy/shown-steps.js";
import { describeDocumentRule } from "./whole-document.js";
import { changeWords, removalWords } from "./wording/changes.js";
import { listRuledFields, schemaRequirement } from "./wording/conditions.js";
import { operatorReport } from "./wording/filters.js";
import { WORDINGS } from "./wording/index.js";
import { allOf, found } from "./wording/phrases.js";
import { MOST_DEMANDS_SHOWN } from "./wording/print.js";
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

/** A message before it is printed, with the parts of an issue that are found along with it. */
export interface Description extends Pick<Issue, "expected" | "fields" | "alternatives"> {
  readonly requirement: Requirement;
}

type Trail = readonly EnclosingSchema[];

/** The schemas around the broken rule. Empty for a query operator, and where only `errInfo` is known. */
export function findViolationTrail(violation: Violation, { validator }: MessageContext): Trail {
  if (!validator || !violation.schema || isQueryRule(violation)) return [];
  return findTrail(validator, violation.location);
}

export function describeViolation(
  violation: ResolvedViolation,
  context: MessageContext,
  trail = findViolationTrail(violation, context),
): Description {
  const { privacy } = context;
  const isQuery = isQueryRule(violation);
  if (isQuery && violation.steps.length === 0)
    return describeDocumentRule(violation, context, (branch) => describeBranch(branch, context));

  const expected = describeExpected(violation, trail, context);
  const own = isQuery ? operatorReport(violation, privacy) : keywordReport(violation, privacy, expected);
  const union = violation.branches && describeUnion(violation, context);
  let { detail } = own;
  if (expected && isMissingField(violation)) detail = expected === ANY_VALUE ? ": any value will do" : `: ${expected}`;
  const finding = (own.finding ?? "") + describeUpdate(violation, context);
  const report: Report = { kind: "report", requirement: union?.requirement ?? own.requirement, detail, finding };
  return { requirement: addReasons(report, violation, trail, privacy), expected, alternatives: union?.alternatives };
}

const ANY_VALUE = "any value";

/** What a valid value is, for a field that is missing or of the wrong type. */
function describeExpected(violation: Violation, trail: Trail, { validator }: MessageContext): string | undefined {
  if (isTypeRule(violation) && violation.schema)
    return validValue([...new Set([violation.schema, ...findApplyingSchemas(trail, violation.steps)])]);
  if (!isMissingField(violation)) return undefined;
  const steps = getSteps(violation);
  const words = validValue([...findApplyingSchemas(trail, steps)]);
  if (words) return words;
  const isInValidator = trail.length > 0 || violation.keyword === "$exists";
  if (!validator || !isInValidator) return undefined;
  return acceptsAnyValue(getRuleSet(validator).clauses, steps) ? ANY_VALUE : undefined;
}

function keywordReport(violation: Violation, privacy: Privacy, expected: string | undefined): Report {
  const { keyword } = violation;
  const wording = WORDINGS.get(keyword);
  if (!wording || !isRuleKnown(violation))
    return { kind: "report", requirement: { kind: "breach", keyword }, finding: found(violation, privacy, "typed") };
  const requirement = expected && isTypeRule(violation) ? must("be", expected) : wording.rule(violation);
  const detail = describeAllowedFields(violation);
  return { kind: "report", requirement, detail, finding: wording.found?.(violation, privacy) };
}

/** A document can have thousands of extra fields, and each of their issues gives this list. */
const allowedLists = new WeakMap<Document, string>();

function describeAllowedFields({ keyword, schema, steps }: Violation): string {
  if (keyword !== "additionalProperties" || !schema?.properties) return "";
  const list = getOrCreate(allowedLists, schema, () => {
    const names = Object.keys(schema.properties).filter((name) => name !== "_id" || steps.length > 0);
    return listWithin(names, 120, pathText);
  });
  return list && `; allowed are ${list}`;
}

/** The branches of a union either get a line each, or one of them completes the union's own sentence. */
function describeUnion(union: Violation, context: MessageContext): Partial<Description> {
  const { rule, listsBranches, consequence } = unionWords(union);
  if (listsBranches) {
    const names = alternativeNames(union);
    return { alternatives: rankBranches(union).map((index) => ({ name: names[index] ?? "", index })) };
  }
  if (!consequence || rule.kind !== "breach") return {};
  return { requirement: { ...rule, demand: describeBranch(consequence, context) } };
}

/** The violations of one branch as the parts of one sentence, each with its path. */
function describeBranch(violations: readonly ResolvedViolation[], context: MessageContext): Requirement {
  const listed = violations.filter(({ surplus }) => !surplus);
  const parts = listed.map((violation, index): Requirement => {
    // The printer only counts the later parts, so a placeholder does for them.
    if (index >= MOST_DEMANDS_SHOWN) return present();
    const { requirement } = describeViolation(violation, context);
    const path = shownSteps(violation, context.privacy, context.validator).join(".");
    return path === "" ? requirement : { kind: "report", subject: pathText(path), requirement };
  });
  return all(parts);
}

/** How the update got to the value, or took it away. */
function describeUpdate(violation: Violation, { privacy, document, write }: MessageContext): string {
  if (!write?.changeAt) return "";
  const steps = getSteps(violation);
  if (isMissingField(violation)) return removalWords(steps, shownSteps(violation, privacy), write);
  const change = changeWords(steps, valueAt(document, steps), write, privacy);
  return change && ` (${change})`;
}

/** Adds why the rule applies: `when kind is "pass"`, or only `for this kind` where that value is hidden. */
function addReasons(report: Report, violation: ResolvedViolation, trail: Trail, privacy: Privacy): Report {
  const conditions: Requirement[] = [];
  for (const enclosing of trail) {
    const { keyword, key = "" } = lastSegment(enclosing) ?? {};
    if (keyword === "dependencies" && key !== violation.steps[enclosing.depth]) conditions.push(present(pathText(key)));
  }
  if (conditions.length === 0 && !violation.reasons) return report;

  const hiddenNames = new Set<string>();
  for (const reason of violation.reasons ?? []) {
    const { condition, fields } = describeReason(reason);
    if (!condition) continue;
    const hidden = fields.filter((steps) => privacy.hides(steps, true));
    if (hidden.length === 0) conditions.push(condition);
    for (const steps of hidden) hiddenNames.add(pathText(steps.at(-1) ?? ""));
  }
  let { requirement, detail = "" } = report;
  if (conditions.length > 0) requirement = when(all(conditions), requirement);
  if (hiddenNames.size > 0) detail = ` for this ${allOf([...hiddenNames])}${detail}`;
  return { ...report, requirement, detail };
}

/** The condition under which a branch was chosen, and the fields whose values that condition gives away. */
function describeReason(reason: BranchReason): { condition: Requirement | undefined; fields: readonly Steps[] } {
  if (reason.kind === "tag")
    return { condition: must("be", literal(reason.value, 60), pathText(reason.name)), fields: [reason.steps] };
  const { schema, isMet, steps } = reason;
  const fields = listRuledFields(schema).map((inner) => [...steps, ...inner]);
  return { condition: schemaRequirement(isMet ? schema : { not: schema }), fields };
}
