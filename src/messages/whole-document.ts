// Messages for the query operators that have no field of their own: `$expr`, `$or` and `$nor`.
import { splitClauses } from "../check/clauses.js";
import { type ResolvedViolation, rankBranches, resolveOr } from "../check/unions.js";
import { getSteps, isQueryRule, type Violation } from "../check/violation.js";
import { equalityKey } from "../mongo/bson/compare.js";
import { literal, pathText } from "../mongo/bson/literal.js";
import type { Description, MessageContext } from "./message.js";
import type { Privacy } from "./privacy/privacy.js";
import { changeWords } from "./wording/changes.js";
import { describeBrokenExpr } from "./wording/expr.js";
import { filterRequirement } from "./wording/filters.js";
import { describeNor } from "./wording/nor.js";
import { oneOfValues } from "./wording/phrases.js";
import { documentReport } from "./wording/queries.js";
import { all, any, isProhibition, keepIfComplete, must, not, type Requirement, when } from "./wording/requirement.js";

/** Makes one requirement of the violations in a branch. */
type DescribeBranch = (violations: readonly ResolvedViolation[]) => Requirement;

const MOST_CHANGES_SHOWN = 3;

/** An operator that cannot be put into words is quoted as it is written. */
export function describeDocumentRule(
  violation: Violation,
  context: MessageContext,
  describeBranch: DescribeBranch,
): Description {
  const { privacy } = context;
  let worded: Description | undefined;
  if (violation.keyword === "$expr") worded = describeExpr(violation, context);
  if (violation.keyword === "$or") worded = describeOr(violation, privacy, describeBranch);
  if (violation.keyword === "$nor") worded = describeNor(violation, context);
  return worded ?? { requirement: documentReport(violation, privacy), fields: listFieldsRead([violation]) };
}

function listFieldsRead(violations: readonly Violation[]): string[] {
  const paths = violations.flatMap((one) => (one.fields ? [...one.fields.keys()] : getSteps(one).slice(0, 1)));
  return [...new Set(paths)].filter((path) => path !== "");
}

function describeExpr(violation: Violation, context: MessageContext): Description | undefined {
  const { privacy, document, write = {} } = context;
  const broken = describeBrokenExpr(violation, privacy, document);
  if (!broken) return undefined;
  const { requirement, fields, itemFields } = broken;
  const changes: string[] = [];
  for (const path of [...itemFields, ...fields]) {
    const change = changeWords(path.split("."), undefined, write, privacy);
    if (change) changes.push(`; ${pathText(path)} ${change}`);
  }
  const finding = changes.slice(0, MOST_CHANGES_SHOWN).join("");
  return { requirement: { kind: "report", requirement, finding }, fields };
}

function describeOr(or: Violation, privacy: Privacy, describeBranch: DescribeBranch): Description | undefined {
  const { branches = [], schema = {} } = or;
  if (branches.length === 0) return undefined;
  const [clause] = splitClauses(schema);
  const meant = clause?.kind === "query" ? resolveOr(or, clause.branches ?? []) : undefined;
  if (meant) return { requirement: describeBranch(meant), fields: listFieldsRead(meant) };

  // "a is not 1, or b is 2" reads as "b must be 2 when a is 1". One alternative always stays as the demand.
  const premises = new Map<number, Requirement>();
  for (const [index, branch] of branches.entries()) {
    const conditions = keepIfComplete(branch.map((inner) => describePremise(inner, privacy)));
    if (conditions && premises.size < branches.length - 1) premises.set(index, any(conditions));
  }
  const others = rankBranches(or).filter((index) => !premises.has(index));
  let requirement = any(others.map((index) => describeBranch(branches[index] ?? [])));
  if (premises.size > 0) requirement = when(all([...premises.values()]), requirement);
  return { requirement, fields: listFieldsRead([or]) };
}

/** What is true of the document, given that it breaks a rule which only forbids something. */
function describePremise(violation: Violation, privacy: Privacy): Requirement | undefined {
  const { keyword, operand, schema } = violation;
  if (!isQueryRule(violation) || !schema) return undefined;
  // `$ne: null` is a way to ask for a value.
  if (keyword === "$ne" && operand === null) return undefined;
  const rule = filterRequirement(splitClauses(schema));
  if (!rule || !isProhibition(rule)) return undefined;
  return describeListedValue(violation, privacy) ?? not(rule);
}

/** For a broken `$nin`, the message says which of the listed values the field holds, unless that is hidden. */
function describeListedValue({ keyword, operand, value, steps }: Violation, privacy: Privacy): Requirement | undefined {
  if (keyword !== "$nin" || !Array.isArray(operand)) return undefined;
  if (value === undefined || privacy.hides(steps, true)) return undefined;
  const listed = operand.find((one) => equalityKey(one) === equalityKey(value));
  if (listed === undefined) return undefined;
  return must("be", { general: oneOfValues(operand), particular: literal(listed, 60) }, pathText(steps.join(".")));
}
