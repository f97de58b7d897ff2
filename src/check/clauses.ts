// A validator is a list of clauses that must all hold: its `$jsonSchema`, and each of its query operators.

import type { Document } from "mongodb";
import { toNumber } from "../mongo/bson/numbers.js";
import { ALL_TYPES, holdsOperators, isDocument, isNumeric, TYPE_NUMBERS, typeOf } from "../mongo/bson/type.js";
import { ownComment } from "../schema/stored-messages.js";
import { inQuery, type Location, ROOT_SCHEMA, VALIDATOR } from "./location.js";

export interface SchemaClause {
  readonly kind: "schema";
  readonly schema: Document;
  readonly location: Location;
}

/** One query operator, which the server decides on its own. */
export interface QueryClause {
  readonly kind: "query";
  readonly keyword: string;
  readonly field?: string;
  readonly operand: unknown;
  readonly filter: Document;
  readonly location: Location;
  /** The `$comment` beside it. */
  readonly description?: string;
  /** For `$or`: the clauses of each alternative. */
  readonly branches?: readonly (readonly Clause[])[];
  /** For `$nor`: the clauses of each filter that must not match. */
  readonly excluded?: readonly (readonly Clause[])[];
  /** For `$not`: the clauses that must not all hold. For `$elemMatch`: those that one item must meet. */
  readonly inner?: readonly Clause[];
}

export type Clause = SchemaClause | QueryClause;

/** The field of the clauses that `$elemMatch` puts on the item itself. */
export const ITEM = "$[]";

/** In `$elemMatch`, these operators take the item for a document. Any other applies to the item as a value. */
const ON_DOCUMENTS = /^\$(?:and|or|nor|jsonSchema|comment|always(?:True|False))$/;

function innerClauses(field: string, keyword: string, operand: unknown, location: Location): Clause[] | undefined {
  if (keyword === "$not") return fieldClauses(field, operand, location);
  if (keyword !== "$elemMatch" || !isDocument(operand)) return undefined;
  const isOnItem = !ON_DOCUMENTS.test(Object.keys(operand)[0] ?? "") && holdsOperators(operand);
  return isOnItem ? fieldClauses(ITEM, operand, location) : splitClauses(operand, location);
}

function fieldClauses(field: string, condition: unknown, location: Location): QueryClause[] {
  if (!holdsOperators(condition)) {
    const keyword = typeOf(condition) === "regex" ? "$regex" : "$eq";
    return [{ kind: "query", keyword, field, operand: condition, filter: { [field]: condition }, location }];
  }
  const { $options, ...operators } = condition;
  return Object.entries(operators).map(([keyword, operand]) => {
    const alone: Document = { [keyword]: operand };
    if (keyword === "$regex" && $options !== undefined) alone.$options = $options;
    const own = inQuery(location, keyword);
    const inner = innerClauses(field, keyword, operand, own);
    return { kind: "query", keyword, field, operand, filter: { [field]: alone }, location: own, inner };
  });
}

export const listFilters = (operand: unknown): Document[] => (Array.isArray(operand) ? operand.filter(isDocument) : []);

/** Splits a validator or a filter into rules that all have to hold. */
export function splitClauses(validator: Document, parent = VALIDATOR): Clause[] {
  const clauses = Object.entries(validator).flatMap(([name, operand]): Clause[] => {
    const location = inQuery(parent, name);
    const splitEach = () => listFilters(operand).map((part, index) => splitClauses(part, inQuery(location, index)));
    if (name === "$comment") return [];
    if (name === "$and") return splitEach().flat();
    if (name === "$jsonSchema")
      return [{ kind: "schema", schema: operand, location: parent === VALIDATOR ? ROOT_SCHEMA : location }];
    if (!name.startsWith("$")) return fieldClauses(name, operand, location);
    const branches = name === "$or" ? splitEach() : undefined;
    const excluded = name === "$nor" ? splitEach() : undefined;
    return [{ kind: "query", keyword: name, operand, filter: { [name]: operand }, location, branches, excluded }];
  });
  const description = ownComment(validator.$comment);
  if (!description) return clauses;
  // A clause that has a nearer `$comment` keeps that one.
  return clauses.map((clause) => (clause.kind === "query" ? { description, ...clause } : clause));
}

/** The filters of a `$nor`, where it is worth asking which of them match: there are several, all on plain fields. */
export function listRivalFilters({ excluded = [] }: QueryClause): QueryClause[][] {
  const isOnField = (clause: Clause): clause is QueryClause => clause.kind === "query" && clause.field !== undefined;
  if (excluded.length < 2 || !excluded.flat().every(isOnField)) return [];
  return excluded.map((filter) => filter.filter(isOnField));
}

/** Every clause on which the server is asked for a verdict, with those inside an `$or` or a `$nor`. */
export function listQueries(clauses: readonly Clause[]): QueryClause[] {
  return clauses.flatMap((clause) => {
    if (clause.kind === "schema") return [];
    return [clause, ...listQueries(clause.branches?.flat() ?? []), ...listRivalFilters(clause).flat()];
  });
}

/** Every string in an aggregation expression that names a field or a variable. */
export function listReferences(expression: unknown): string[] {
  if (typeof expression === "string") return expression.startsWith("$") ? [expression] : [];
  if (Array.isArray(expression)) return expression.flatMap(listReferences);
  if (!isDocument(expression) || "$literal" in expression) return [];
  // `$getField` can read any field of the document.
  const readsByName = "$getField" in expression ? ["$$CURRENT"] : [];
  return [...readsByName, ...Object.values(expression).flatMap(listReferences)];
}

/** The clauses on the document's own fields, with `$or` and `$nor` opened. */
function listLeaves(clauses: readonly Clause[]): Clause[] {
  return clauses.flatMap((clause) => {
    const filters = clause.kind === "query" ? (clause.branches ?? clause.excluded) : undefined;
    return filters ? listLeaves(filters.flat()) : clause;
  });
}

const FIELD_REFERENCE = /^\$(?:\$(?:ROOT|CURRENT)(?:\.|$)|(?!\$))(.*)/s;

/** The dotted names that an aggregation expression reads. The empty name stands for the whole document. */
export function listExpressionFields(expression: unknown): string[] {
  return listReferences(expression).flatMap((reference) => FIELD_REFERENCE.exec(reference)?.[1] ?? []);
}

function fieldsOfLeaf(clause: Clause): string[] {
  if (clause.kind === "schema")
    return ["", ...Object.keys(clause.schema?.properties ?? {}), ...(clause.schema?.required ?? [])];
  return clause.keyword === "$expr" ? listExpressionFields(clause.operand) : [clause.field ?? ""];
}

/** The dotted names that these clauses read. The empty name stands for the whole document. */
export const fieldsOfClauses = (clauses: readonly Clause[]): string[] => [
  ...new Set(listLeaves(clauses).flatMap(fieldsOfLeaf)),
];

export const listQueriedFields = (filter: Document): string[] => fieldsOfClauses(splitClauses(filter));

const CLOCK_VARIABLE = /^\$\$(?:NOW|CLUSTER_TIME)\b/;

/** `$$NOW` or `$$CLUSTER_TIME`, if the filter reads one. In a validator neither has the value that a query sees. */
export function findClockVariable(filter: Document): string | undefined {
  for (const clause of listLeaves(splitClauses(filter))) {
    if (clause.kind !== "query" || clause.keyword !== "$expr") continue;
    for (const reference of listReferences(clause.operand)) {
      const [variable] = CLOCK_VARIABLE.exec(reference) ?? [];
      if (variable) return variable;
    }
  }
  return undefined;
}

/** The aliases in the operand of `$type`, which may also give a type by its number. */
export function typeAliases(operand: unknown): string[] {
  return [operand].flat().map((type) => {
    if (!isNumeric(type)) return String(type);
    return ALL_TYPES.find((alias) => TYPE_NUMBERS[alias] === toNumber(type)) ?? String(type);
  });
}

/** Whether the operand of `$exists` counts as true. */
export const asksPresence = (operand: unknown): boolean =>
  isNumeric(operand) ? toNumber(operand) !== 0 : operand !== false && operand !== null;
