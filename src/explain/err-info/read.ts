// Reads the server's `errInfo` into the same violations that our own check gives. This file has the query operators.
import type { Document } from "mongodb";
import { splitClauses } from "../../check/clauses.js";
import { inQuery, VALIDATOR } from "../../check/location.js";
import { isTypeRule, type Violation } from "../../check/violation.js";
import { isDocument } from "../../mongo/bson/type.js";
import { readImplicitSchema } from "./encrypted-fields.js";
import { asText, type OnGap, readConsideredType, readList, readSchemaDetails, withTypedValues } from "./read-schema.js";

/** What the server saw. */
export interface ServerReport {
  readonly violations: readonly Violation[];
  /** Some part was truncated away or has an unknown shape, so more rules may be broken than are listed. */
  readonly hasGaps: boolean;
  readonly truncated: boolean;
}

/** `$not` wraps the operator that names the field. */
function findInnermost(details: Document): Document {
  const inner: unknown =
    details.details ?? details.clausesNotSatisfied?.[0]?.details ?? details.clausesSatisfied?.[0]?.details;
  return !details.specifiedAs && isDocument(inner) ? findInnermost(inner) : details;
}

/** What the field held, where the server says so. */
function readConsideredValues(leaf: Document): unknown[] | undefined {
  if (leaf.consideredValue !== undefined) return [leaf.consideredValue];
  if (Array.isArray(leaf.consideredValues)) return leaf.consideredValues;
  return leaf.reason === "field was missing" ? [] : undefined;
}

function readFieldClause(keyword: string, details: Document): Violation | undefined {
  const inner = findInnermost(details);
  const leaf = withTypedValues(inner);
  const [clause] = isDocument(leaf.specifiedAs) ? splitClauses(leaf.specifiedAs) : [];
  if (clause?.kind !== "query" || clause.field === undefined) return undefined;
  const { field, filter } = clause;
  const steps = field.split(".");
  const values = readConsideredValues(leaf);
  const fields = values && new Map([[field, values.map((value) => ({ steps, value }))]]);
  const seen = { keyword, steps, value: leaf.consideredValue, foundType: readConsideredType(leaf), fields };
  if (inner === details) return { ...seen, location: clause.location, operand: clause.operand, schema: filter };
  // Only where one operator stands inside the `$not` is its whole operand known.
  const operand = inner === details.details ? filter[field] : undefined;
  return { ...seen, location: inQuery(VALIDATOR, field, keyword), operand };
}

function readClause(given: unknown, onGap: OnGap, mostNames: number): Violation[] {
  const details = isDocument(given) ? given : {};
  const keyword = asText(details.operatorName);
  if (keyword === "implicitFLESchema") return readImplicitSchema(details.schemaRulesNotSatisfied, onGap);
  if (!keyword?.startsWith("$")) {
    onGap();
    return [];
  }
  if (keyword === "$jsonSchema") return readSchemaDetails(details, onGap, mostNames);
  const readEach = () =>
    readList(details.clausesNotSatisfied, onGap).map((entry) => readClause(entry.details, onGap, mostNames));
  const whole = { keyword, steps: [], location: inQuery(VALIDATOR, keyword) };
  switch (keyword) {
    case "$and":
      return readEach().flat();
    case "$or": {
      const branches = readEach().map((branch) => branch.map((violation) => ({ ...violation, isInOr: true })));
      return [{ ...whole, branches: branches.every((branch) => branch.length > 0) ? branches : undefined }];
    }
    case "$nor": {
      const satisfied = readList(details.clausesSatisfied, () => {});
      const matched = satisfied.map((entry) => withTypedValues(findInnermost(entry)).specifiedAs);
      return [{ ...whole, matched: matched.filter(isDocument) }];
    }
    case "$expr": {
      const schema = withTypedValues(details).specifiedAs;
      return [{ ...whole, operand: schema?.$expr, schema, thrown: asText(details.details?.errmsg) }];
    }
  }
  const violation = readFieldClause(keyword, details);
  if (!violation) onGap();
  return violation ? [violation] : [];
}

/**
 * Reads what can be understood of an `errInfo`, whose format MongoDB does not promise. Of the extra fields of one
 * document, which it lists in full, `mostNames` are kept, and a `surplus` stands for the others.
 */
export function readErrInfo(errInfo: Document | undefined, mostNames = Number.POSITIVE_INFINITY): ServerReport {
  let hasGaps = false;
  const onGap = () => {
    hasGaps = true;
  };
  let violations: Violation[] = [];
  try {
    violations = readClause(errInfo?.details, onGap, mostNames);
  } catch {
    onGap();
  }
  return { violations, hasGaps, truncated: errInfo?.truncated === true || errInfo?.details?.truncated === true };
}

/** The report without its values, for a client that may have decrypted them. Only a type that the server named stays. */
export function withoutValues(report: ServerReport): ServerReport {
  const strip = (violation: Violation): Violation => ({
    ...violation,
    value: undefined,
    foundType: isTypeRule(violation) || violation.keyword === "$type" ? violation.foundType : undefined,
    fields: undefined,
    branches: violation.branches?.map((branch) => branch.map(strip)),
  });
  return { ...report, violations: report.violations.map(strip) };
}
