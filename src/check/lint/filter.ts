import type { Document } from "mongodb";
import { inSchema } from "../../mongo/bson/fields.js";
import { holdsOperators, isDocument, typeOf } from "../../mongo/bson/type.js";

/** One query operator. A plain value counts as `$eq` or `$regex`. */
export interface Condition {
  /** Absent for an operator on the whole document. */
  readonly field?: string;
  readonly operator: string;
  readonly operand: unknown;
  /** The object that holds the operator and its neighbours. */
  readonly holder: Document;
  readonly schemaPath: string;
  /** The filters inside `$or`, `$nor`, `$not` or `$elemMatch`. */
  readonly inner: Filter[];
}

export interface FilterScope {
  readonly isNegated: boolean;
  readonly inElement: boolean;
  /** For a branch of `$or`: all its branches. */
  readonly alternatives?: readonly Filter[];
}

/** Conditions that all have to hold, with `$and` flattened. */
export interface Filter extends FilterScope {
  readonly conditions: readonly Condition[];
}

/** The field of the conditions that `$elemMatch` puts on the element itself. */
export const ELEMENT = "$[]";

const WHOLE_DOCUMENT = /^\$(?:and|or|nor|expr|jsonSchema|where|comment|always(?:True|False))$/;

function fieldConditions(field: string, holder: unknown, path: string, scope: FilterScope, filter = {}): Condition[] {
  if (!holdsOperators(holder)) {
    const operator = typeOf(holder) === "regex" ? "$regex" : "$eq";
    return [{ field, operator, operand: holder, holder: filter, schemaPath: path, inner: [] }];
  }
  return Object.entries(holder).map(([operator, operand]) => {
    const schemaPath = inSchema(path, operator);
    const inner: Filter[] = [];
    if (operator === "$not" && (holdsOperators(operand) || typeOf(operand) === "regex")) {
      const negated = { isNegated: true, inElement: scope.inElement };
      inner.push({ ...negated, conditions: fieldConditions(field, operand, schemaPath, negated) });
    } else if (operator === "$elemMatch" && isDocument(operand)) {
      const within = { isNegated: scope.isNegated, inElement: true };
      const isOnElement = holdsOperators(operand) && !WHOLE_DOCUMENT.test(Object.keys(operand)[0] ?? "");
      inner.push(
        isOnElement
          ? { ...within, conditions: fieldConditions(ELEMENT, operand, schemaPath, within) }
          : readFilter(operand, schemaPath, within),
      );
    }
    return { field, operator, operand, holder, schemaPath, inner };
  });
}

/** Unlike `splitClauses`, this reads validators that the server would refuse. */
export function readFilter(holder: Document, path: string, scope: FilterScope): Filter {
  const conditions = Object.entries(holder).flatMap(([operator, operand]): Condition[] => {
    const schemaPath = operator === "$jsonSchema" && path === "#" ? path : inSchema(path, operator);
    if (!operator.startsWith("$")) return fieldConditions(operator, operand, schemaPath, scope, holder);
    const inner: Filter[] = [];
    const isNegated = scope.isNegated || operator === "$nor";
    const within = { isNegated, inElement: scope.inElement, alternatives: operator === "$or" ? inner : undefined };
    if (/^\$(?:and|or|nor)$/.test(operator) && Array.isArray(operand)) {
      for (const [index, part] of operand.entries())
        if (isDocument(part)) inner.push(readFilter(part, inSchema(schemaPath, index), within));
    }
    const condition = { operator, operand, holder, schemaPath, inner };
    return operator === "$and"
      ? [{ ...condition, inner: [] }, ...inner.flatMap((part) => part.conditions)]
      : [condition];
  });
  return { ...scope, conditions };
}
