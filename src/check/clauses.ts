import type { Document } from "mongodb";
import { holdsOperators, isDocument, typeOf } from "../mongo/bson/type.js";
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
}

export type Clause = SchemaClause | QueryClause;

function fieldClauses(field: string, condition: unknown, location: Location): QueryClause[] {
  if (!holdsOperators(condition)) {
    const keyword = typeOf(condition) === "regex" ? "$regex" : "$eq";
    return [{ kind: "query", keyword, field, operand: condition, filter: { [field]: condition }, location }];
  }
  const { $options, ...operators } = condition;
  return Object.entries(operators).map(([keyword, operand]) => {
    const alone =
      keyword === "$regex" && $options !== undefined ? { $regex: operand, $options } : { [keyword]: operand };
    return {
      kind: "query",
      keyword,
      field,
      operand,
      filter: { [field]: alone },
      location: inQuery(location, keyword),
    };
  });
}

/** Splits a validator into rules that all have to hold. */
export function splitClauses(validator: Document, parent = VALIDATOR): Clause[] {
  const clauses = Object.entries(validator).flatMap(([name, operand]): Clause[] => {
    const location = inQuery(parent, name);
    const splitEach = () => (operand as Document[]).map((part, index) => splitClauses(part, inQuery(location, index)));
    if (name === "$comment") return [];
    if (name === "$and") return splitEach().flat();
    if (name === "$jsonSchema")
      return [{ kind: "schema", schema: operand, location: parent === VALIDATOR ? ROOT_SCHEMA : location }];
    if (!name.startsWith("$")) return fieldClauses(name, operand, location);
    const branches = name === "$or" ? splitEach() : undefined;
    return [{ kind: "query", keyword: name, operand, filter: { [name]: operand }, location, branches }];
  });
  const description = ownComment(validator.$comment);
  return description
    ? clauses.map((clause) => (clause.kind === "query" ? { description, ...clause } : clause))
    : clauses;
}

export function withBranchClauses(clauses: readonly Clause[]): Clause[] {
  return clauses.flatMap((clause) => [
    clause,
    ...withBranchClauses((clause.kind === "query" && clause.branches?.flat()) || []),
  ]);
}

/** Every string in an aggregation expression that names a field or a variable. */
export function referencesIn(expression: unknown): string[] {
  if (typeof expression === "string") return expression.startsWith("$") ? [expression] : [];
  if (Array.isArray(expression)) return expression.flatMap(referencesIn);
  if (!isDocument(expression) || "$literal" in expression) return [];
  const readsByName = "$getField" in expression ? ["$$CURRENT"] : [];
  return [...readsByName, ...Object.values(expression).flatMap(referencesIn)];
}

/** The dotted names that a filter reads. The empty name stands for the whole document. */
export function fieldsOf(filter: Document): string[] {
  const fields = Object.entries(filter).flatMap(([name, operand]): string[] => {
    if (name === "$and" || name === "$or" || name === "$nor")
      return Array.isArray(operand) ? operand.filter(isDocument).flatMap(fieldsOf) : [];
    if (name === "$comment") return [];
    if (name === "$jsonSchema") return ["", ...Object.keys(operand?.properties ?? {}), ...(operand?.required ?? [])];
    if (name !== "$expr") return [name.startsWith("$") ? "" : name];
    return referencesIn(operand).flatMap(
      (reference) => /^\$(?:\$(?:ROOT|CURRENT)(?:\.|$)|(?!\$))(.*)/s.exec(reference)?.[1] ?? [],
    );
  });
  return [...new Set(fields)];
}

const CLOCK_VARIABLE = /^\$\$(?:NOW|CLUSTER_TIME)\b/;

/** `$$NOW` or `$$CLUSTER_TIME`, if the filter reads one. In a validator neither has the value that a query sees. */
export function clockVariableIn(filter: Document): string | undefined {
  for (const [name, operand] of Object.entries(filter)) {
    const parts = /^\$(?:and|or|nor)$/.test(name) && Array.isArray(operand) ? operand.filter(isDocument) : [];
    const found =
      name === "$expr"
        ? referencesIn(operand).map((reference) => CLOCK_VARIABLE.exec(reference)?.[0])
        : parts.map(clockVariableIn);
    const variable = found.find(Boolean);
    if (variable) return variable;
  }
  return undefined;
}
