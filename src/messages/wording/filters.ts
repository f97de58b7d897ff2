import type { Document } from "mongodb";
import { type Clause, splitClauses } from "../../check/clauses.js";
import type { Violation } from "../../check/violation.js";
import { pathText } from "../../mongo/bson/literal.js";
import { isDocument } from "../../mongo/bson/type.js";
import { conditionOf } from "./conditions.js";
import { allOf, eitherOf } from "./phrases.js";
import { asksPresence, wanted } from "./queries.js";

/** From "must be at least 1" to "is at least 1". What is left with "must" has no such form. */
const AS_STATEMENT: readonly (readonly [string, string])[] = [
  ["must be", "is"],
  ["must not be", "is not"],
  ["must match", "matches"],
  ["must have", "has"],
  ["must contain all", "contains all"],
];

function clauseWords(clause: Clause): string | undefined {
  if (clause.kind === "schema") return conditionOf(clause.schema);
  const { keyword, field, operand, filter, location } = clause;
  if (keyword === "$or") {
    const alternatives = (operand as Document[]).map(filterWords);
    return alternatives.every(Boolean) ? `either ${eitherOf(alternatives as string[])}` : undefined;
  }
  if (field === undefined) return undefined;
  if (keyword === "$exists") return `${pathText(field)} is ${asksPresence(operand) ? "present" : "missing"}`;
  const demand = wanted({ keyword, operand, schema: filter, steps: field.split("."), location });
  const [verb = "", statement] = AS_STATEMENT.find(([start]) => demand.startsWith(start)) ?? [];
  return statement && `${pathText(field)} ${statement}${demand.slice(verb.length)}`;
}

/** A query as a statement, such as `status is "banned" and age is less than 18`, if one says just that. */
export function filterWords(filter: Document): string | undefined {
  const clauses = splitClauses(filter).map(clauseWords);
  const words = clauses.length > 0 && clauses.every(Boolean) ? allOf(clauses as string[]) : undefined;
  return words && words.length <= 200 ? words : undefined;
}

/** The rule of a `$not` or an `$elemMatch`, which hold further conditions. */
export function nestedRule({ keyword, operand }: Violation): string | undefined {
  if ((keyword !== "$not" && keyword !== "$elemMatch") || !isDocument(operand)) return undefined;
  const isOnValue = !/^(?:\$(?:and|or|nor)$|[^$])/.test(Object.keys(operand)[0] ?? "");
  const words = filterWords(isOnValue ? { it: operand } : operand);
  if (!words) return undefined;
  if (keyword === "$elemMatch")
    return `must contain an item ${isOnValue ? `that ${words.slice(3).replaceAll(" and it ", " and ")}` : `in which ${words}`}`;
  return /^it is (?!not )/.test(words) && !words.includes(" and it ")
    ? `must not be ${words.slice(6)}`
    : `must not be such that ${words}`;
}
