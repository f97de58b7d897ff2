// A `$nor` forbids a combination of values. It reads best as a rule for one field, with the others as its condition.

import type { Document } from "mongodb";
import type { Clause, QueryClause } from "../../check/clauses.js";
import { asksPresence, listFilters, listQueriedFields, splitClauses } from "../../check/clauses.js";
import type { Violation } from "../../check/violation.js";
import { literal, pathText } from "../../mongo/bson/literal.js";
import type { Description, MessageContext } from "../message.js";
import type { Privacy } from "../privacy/privacy.js";
import { changeWords } from "./changes.js";
import { filterRequirement } from "./filters.js";
import { eitherOf } from "./phrases.js";
import { describeAll, whereWords } from "./queries.js";
import { all, keepIfComplete, must, not, type Report, type Requirement, when } from "./requirement.js";

const OPPOSITE_ORDERS: ReadonlyMap<string, string> = new Map([
  ["$gt", "at most"],
  ["$gte", "less than"],
  ["$lt", "at least"],
  ["$lte", "greater than"],
]);

/** What a broken `$nor` asks for, and the fields that it reads. `undefined` where a filter has no plain words. */
export function describeNor(nor: Violation, context: MessageContext): Description | undefined {
  const { privacy } = context;
  const matching = findMatchingFilters(nor, privacy);
  const filters = matching ?? listFilters(nor.operand);
  const fields = [...new Set(filters.flatMap(listQueriedFields))].filter((field) => field !== "");

  const rules = filters.map((filter): Requirement | undefined => {
    const clauses = splitClauses(filter);
    const own = chooseSubject(clauses);
    const field = own[0]?.field;
    if (field === undefined) {
      const forbidden = filterRequirement(clauses);
      const finding = matching ? whereWords(nor.fields, privacy) : "";
      return forbidden && { kind: "report", requirement: not(forbidden), finding };
    }
    const report = forbidCombination(field, own, clauses);
    if (!report || !matching) return report;
    return { ...report, finding: describeFinding(field, own, nor, context) };
  });
  const complete = keepIfComplete(rules);
  if (!complete) return undefined;
  // Where it is not said which rule is broken, the reader needs all the values.
  const finding = matching ? "" : whereWords(nor.fields, privacy);
  return { requirement: { kind: "report", requirement: all(complete), finding }, fields };
}

/** `undefined` where the matching filters are not known, or where singling them out would give a hidden value away. */
function findMatchingFilters(nor: Violation, privacy: Privacy): readonly Document[] | undefined {
  if (nor.matched?.length) return nor.matched;
  const filters = listFilters(nor.operand);
  if (filters.length === 1) return filters;
  if (filters.flatMap(listQueriedFields).some((field) => privacy.hides(field.split("."), true))) return undefined;
  const matching = filters.filter((_, index) => nor.matchingFilters?.includes(index));
  return matching.length > 0 ? matching : undefined;
}

/** The likeliest field to be at fault is one that lacks something, then one with a limit, and last a tag. */
function rankAsSubject({ keyword, operand }: QueryClause): number {
  if (keyword === "$exists") return asksPresence(operand) ? 1 : 3;
  if (keyword === "$ne" || keyword === "$nin" || keyword === "$not") return 3;
  return keyword === "$eq" || keyword === "$in" ? 1 : 2;
}

/** The clauses on the field that the sentence is to be about. On a tie, that is the last field. */
function chooseSubject(clauses: readonly Clause[]): QueryClause[] {
  const onFields = clauses.filter((clause) => clause.kind === "query").filter(({ field }) => field !== undefined);
  const best = onFields.toSorted((left, right) => rankAsSubject(left) - rankAsSubject(right)).at(-1);
  return onFields.filter(({ field }) => field === best?.field);
}

function forbidCombination(field: string, own: readonly QueryClause[], clauses: readonly Clause[]): Report | undefined {
  const demand = negateClauses(field, own);
  if (!demand) return undefined;
  const report: Report = { kind: "report", subject: pathText(field), requirement: demand };
  const others = clauses.filter((clause) => clause.kind === "schema" || clause.field !== field);
  if (others.length === 0) return report;
  const condition = filterRequirement(others);
  return condition && { ...report, requirement: when(condition, demand) };
}

function negateClauses(field: string, clauses: readonly QueryClause[]): Requirement | undefined {
  if (clauses.every(({ keyword }) => OPPOSITE_ORDERS.has(keyword))) {
    const limits = clauses.map(({ keyword, operand }) => `${OPPOSITE_ORDERS.get(keyword)} ${literal(operand, 120)}`);
    return must("be", eitherOf(limits));
  }
  const forbidden = filterRequirement(clauses, field);
  return forbidden && not(forbidden);
}

/** What the field holds, unless the rule already says so, and how an update got there. */
function describeFinding(field: string, own: readonly QueryClause[], nor: Violation, context: MessageContext): string {
  const { privacy, write = {} } = context;
  const values = nor.fields?.get(field);
  if (!values || own.every(({ keyword }) => keyword === "$exists")) return "";
  const [first] = values;
  if (!first) return ", but is missing";
  const isOneValue = values.length === 1 && !Array.isArray(first.value);
  const isEvident = isOneValue && own.some(({ keyword }) => keyword === "$eq");
  const found = isEvident ? "" : `, found ${describeAll(values, privacy, "content")}`;
  const change = isOneValue ? changeWords(first.steps, first.value, write, privacy) : "";
  return change ? `${found} (${change})` : found;
}
