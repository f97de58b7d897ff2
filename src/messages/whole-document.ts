import { splitClauses } from "../check/clauses.js";
import { type ResolvedViolation, rankBranches, resolveOr } from "../check/unions.js";
import { isQueryRule, stepsOf, type Violation } from "../check/violation.js";
import { equalityKey } from "../mongo/bson/equality.js";
import { literal, pathText } from "../mongo/bson/literal.js";
import type { Demand, MessageContext } from "./message.js";
import type { Privacy } from "./privacy/privacy.js";
import { changeWords } from "./wording/changes.js";
import { brokenExpr } from "./wording/expr.js";
import { filterRequirement } from "./wording/filters.js";
import { describeNor } from "./wording/nor.js";
import { oneOfValues } from "./wording/phrases.js";
import { documentReport } from "./wording/queries.js";
import { all, any, ifComplete, isProhibition, must, not, type Requirement, when } from "./wording/requirement.js";

// The query operators that have no field of their own: `$expr`, `$or` and `$nor`.

/** Makes one requirement of the violations in a branch. */
type DemandsOf = (violations: readonly ResolvedViolation[]) => Requirement;

const MOST_CHANGES_TOLD = 3;

function readsOf(violations: readonly Violation[]): string[] {
  const paths = violations.flatMap((one) => (one.fields ? [...one.fields.keys()] : stepsOf(one).slice(0, 1)));
  return [...new Set(paths)].filter((path) => path !== "");
}

/** That a field holds one of the values of a broken `$nin`. The message says which, where it may. */
function listedValue({ operand, value, steps }: Violation, privacy: Privacy): Requirement | undefined {
  if (!Array.isArray(operand) || value === undefined || privacy.hides(steps, true)) return undefined;
  const listed = operand.find((one) => equalityKey(one) === equalityKey(value));
  if (listed === undefined) return undefined;
  return must("be", { general: oneOfValues(operand), particular: literal(listed, 60) }, pathText(steps.join(".")));
}

/** What is so, given that a rule which only forbids is broken. `$ne: null` is rather a way to ask for a value. */
function conditionBehind(violation: Violation, privacy: Privacy): Requirement | undefined {
  const { keyword, operand, schema } = violation;
  if (!isQueryRule(violation) || !schema || (keyword === "$ne" && operand === null)) return undefined;
  const rule = filterRequirement(splitClauses(schema));
  if (!rule || !isProhibition(rule)) return undefined;
  return (keyword === "$nin" && listedValue(violation, privacy)) || not(rule);
}

/** An alternative that only forbids is the condition under which the others apply. */
function alternativesRequirement(violation: Violation, privacy: Privacy, demandsOf: DemandsOf): Requirement {
  const branches = violation.branches ?? [];
  const premises = new Map<number, Requirement>();
  for (const [index, branch] of branches.entries()) {
    const conditions = ifComplete(branch.map((inner) => conditionBehind(inner, privacy)));
    const isLastLeft = premises.size === branches.length - 1;
    if (conditions && !isLastLeft) premises.set(index, any(conditions));
  }
  const others = rankBranches(violation).filter((index) => !premises.has(index));
  const demand = any(others.map((index) => demandsOf(branches[index] ?? [])));
  return premises.size > 0 ? when(all([...premises.values()]), demand) : demand;
}

function orDemand(violation: Violation, privacy: Privacy, demandsOf: DemandsOf): Demand | undefined {
  if (!violation.branches?.length) return undefined;
  const [clause] = violation.schema ? splitClauses(violation.schema) : [];
  const meant = clause?.kind === "query" ? resolveOr(violation, clause.branches ?? []) : undefined;
  if (meant) return { requirement: demandsOf(meant), fields: readsOf(meant) };
  return { requirement: alternativesRequirement(violation, privacy, demandsOf), fields: readsOf([violation]) };
}

function exprDemand(violation: Violation, { privacy, document, write = {} }: MessageContext): Demand | undefined {
  const broken = brokenExpr(violation, privacy, document);
  if (!broken) return undefined;
  const { requirement, fields, itemFields } = broken;
  const changes = [...itemFields, ...fields].flatMap((path) => {
    const change = changeWords(path.split("."), undefined, write, privacy);
    return change ? [`; ${pathText(path)} ${change}`] : [];
  });
  return {
    requirement: { kind: "report", requirement, finding: changes.slice(0, MOST_CHANGES_TOLD).join("") },
    fields,
  };
}

/** In words where it can be, and else as it is written. */
export function wholeDocumentDemand(violation: Violation, context: MessageContext, demandsOf: DemandsOf): Demand {
  const { privacy, write = {} } = context;
  let worded: Demand | undefined;
  if (violation.keyword === "$expr") worded = exprDemand(violation, context);
  if (violation.keyword === "$or") worded = orDemand(violation, privacy, demandsOf);
  if (violation.keyword === "$nor") worded = describeNor(violation, privacy, write);
  return worded ?? { requirement: documentReport(violation, privacy), fields: readsOf([violation]) };
}
