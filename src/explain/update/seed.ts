// An upsert that matches nothing starts from the equalities in its filter, after the server has simplified that filter.
import type { Document } from "mongodb";
import { compareText, orderKey } from "../../mongo/bson/compare.js";
import { getField, setField } from "../../mongo/bson/fields.js";
import { holdsOperators, typeOf } from "../../mongo/bson/type.js";
import { MONGODB_6, MONGODB_8, MONGODB_8_3 } from "../../mongo/server/hello.js";
import type { ServerAnswers } from "./answers.js";
import { reject } from "./operators/operator.js";

type Equality = readonly [path: string, value: unknown];

/** The equalities that a filter implies, or `undefined` where the server sees that it can never match. */
type Equalities = Equality[] | undefined;

const joinEqualities = (parts: Equalities[]): Equalities =>
  parts.includes(undefined) ? undefined : (parts as Equality[][]).flat();

const isRegex = (value: unknown) => typeOf(value) === "regex";

function isOneValue(values: unknown[], answers: ServerAnswers): boolean {
  if (values.some(isRegex)) return false;
  if (values.length <= 1) return values.length === 1;
  const rankOf = answers.getCollationOrder(values);
  return new Set(values.map((value) => orderKey(value, rankOf))).size === 1;
}

const isEmptyList = (operand: unknown) => Array.isArray(operand) && operand.length === 0;

const excludesNothing = (condition: unknown) =>
  holdsOperators(condition) && Object.keys(condition).length === 1 && isEmptyList(condition.$nin);

/** Whether this version of the server sees that no value can meet the operator. */
function isSeenToRuleOut(operator: string, operand: unknown, answers: ServerAnswers): boolean {
  if (operator === "$in") return isEmptyList(operand) && answers.wireVersion() >= MONGODB_8;
  if (operator === "$elemMatch")
    return holdsOperators(operand) && isEmptyList(operand.$in) && answers.wireVersion() >= MONGODB_8;
  return operator === "$not" && excludesNothing(operand) && answers.wireVersion() >= MONGODB_8_3;
}

function findFieldEqualities(path: string, condition: unknown, answers: ServerAnswers): Equalities {
  if (!holdsOperators(condition)) return isRegex(condition) ? [] : [[path, condition]];
  const implied = ([operator, operand]: [string, unknown]): Equalities => {
    if (operator === "$eq") return [[path, operand]];
    if (isSeenToRuleOut(operator, operand, answers)) return undefined;
    if (!Array.isArray(operand)) return [];
    if (operator === "$in") return isOneValue(operand, answers) ? [[path, operand[0]]] : [];
    if (operator !== "$all") return [];
    if (operand.length === 0) return undefined;
    return operand.filter((item) => !isRegex(item) && !holdsOperators(item)).map((item) => [path, item]);
  };
  return joinEqualities(Object.entries(condition).map(implied));
}

function matchesAll(filter: Document): boolean {
  return Object.entries(filter).every(([name, condition]) => {
    if (name === "$and" && Array.isArray(condition)) return condition.every(matchesAll);
    if (name === "$or" && Array.isArray(condition)) return condition.some(matchesAll);
    return name === "$alwaysTrue" || name === "$comment" || excludesNothing(condition);
  });
}

/** A `$nor` cannot match where one of its parts always does. Before 8.3 that is seen only among several possible parts. */
function isSeenToFail(nor: Document[], answers: ServerAnswers): boolean {
  if (!nor.some(matchesAll)) return false;
  const possible = nor.filter((part) => findEqualities(part, answers) !== undefined);
  return answers.wireVersion() >= (possible.length > 1 ? MONGODB_6 : MONGODB_8_3);
}

function isOneCondition(filter: Document): boolean {
  const [condition, other] = Object.values(filter);
  return other === undefined && (!holdsOperators(condition) || Object.keys(condition).length === 1);
}

/** From 8.0, an `$or` of equalities on one field is read as an `$in`. */
function findOrEqualities(branches: Document[], answers: ServerAnswers): Equalities {
  const possible = branches.filter((branch) => findEqualities(branch, answers) !== undefined);
  const implied = possible.map((branch) => findEqualities(branch, answers) ?? []);
  if (possible.length <= 1) return implied[0];
  if (!possible.every(isOneCondition) || implied.some(({ length }) => length !== 1)) return [];
  const equalities = implied.flat();
  const paths = new Set(equalities.map(([path]) => path));
  const values = equalities.map(([, value]) => value);
  const isIn = paths.size === 1 && isOneValue(values, answers) && answers.wireVersion() >= MONGODB_8;
  return isIn ? equalities.slice(0, 1) : [];
}

function findEqualities(filter: Document, answers: ServerAnswers): Equalities {
  const implied = ([name, condition]: [string, unknown]): Equalities => {
    if (!name.startsWith("$")) return findFieldEqualities(name, condition, answers);
    if (name === "$alwaysFalse") return undefined;
    if (name === "$nor" && Array.isArray(condition) && isSeenToFail(condition, answers)) return undefined;
    if ((name !== "$and" && name !== "$or") || !Array.isArray(condition)) return [];
    if (name === "$or") return findOrEqualities(condition, answers);
    return joinEqualities(condition.map((branch) => findEqualities(branch, answers)));
  };
  return joinEqualities(Object.entries(filter).map(implied));
}

/**
 * The document that an upsert starts from: its filter's equalities, of which a replacement takes only `_id`. They are
 * in the order of MongoDB 6.0. Later servers take them from a hash table, in no order that can be told.
 */
export function buildUpsertSeed(filter: Document, isReplacement: boolean, answers: ServerAnswers): Document {
  const seed: Document = {};
  const parents = new Set<unknown>();
  const equalities = (findEqualities(filter, answers) ?? []).sort(([left], [right]) => compareText(left, right));
  for (const [path, value] of equalities) {
    const steps = path.split(".");
    if (isReplacement && steps[0] !== "_id") continue;
    if (isReplacement && steps.length > 1) reject(path, "is only a part of _id, which a replacement needs whole");
    let parent = seed;
    for (const [depth, step] of steps.entries()) {
      const isLast = depth === steps.length - 1;
      const existing = getField(parent, step);
      if (existing === undefined) setField(parent, step, isLast ? value : {});
      else if (isLast || !parents.has(existing)) reject(path, "is matched twice by the filter of an upsert");
      parent = parent[step];
      if (!isLast) parents.add(parent);
    }
  }
  return seed;
}
