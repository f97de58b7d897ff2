import type { Decimal128, Long } from "mongodb";

/** A plain number, unless the validator holds a decimal, or a long that JavaScript cannot hold. */
type StoredNumber = number | Long | Decimal128;

type SizeKeyword = `${"min" | "max"}${"Length" | "Items" | "Properties"}`;

type QueryOperator =
  | `$${"eq" | "ne" | "gt" | "gte" | "lt" | "lte" | "in" | "nin" | "exists" | "type" | "regex" | "mod"}`
  | `$${"all" | "size" | "elemMatch" | "not" | "and" | "or" | "nor" | "expr" | "jsonSchema" | "alwaysFalse"}`
  | `$${"geoWithin" | "geoIntersects"}`
  | `$bits${"All" | "Any"}${"Set" | "Clear"}`;

interface ParamsByKeyword extends Record<SizeKeyword, { limit: number }>, Record<QueryOperator, { operand?: unknown }> {
  bsonType: { bsonType: string | string[] };
  type: { type: string | string[] };
  enum: { allowedValues: readonly unknown[] };
  minimum: { comparison: ">=" | ">"; limit: StoredNumber };
  maximum: { comparison: "<=" | "<"; limit: StoredNumber };
  multipleOf: { multipleOf: StoredNumber };
  pattern: { pattern: string };
  additionalItems: { limit?: number };
  uniqueItems: { i?: number; j?: number };
  required: { missingProperty: string };
  additionalProperties: { additionalProperty: string };
  dependencies: { property: string; missingProperty: string; depsCount: number; deps: string };
  oneOf: { passingSchemas: number[] | null };
}

/** `bson` and `unchecked` come from `createValidator`. Those that hold schemas come only from a truncated `errInfo`. */
type KeywordWithoutParams =
  ("anyOf" | "not" | "encrypt") | ("bson" | "unchecked") | ("properties" | "patternProperties" | "items" | "allOf");

export type IssueKeyword = keyof ParamsByKeyword | KeywordWithoutParams;

interface RuleWithParams<Keyword extends IssueKeyword> {
  /** A `$jsonSchema` keyword such as `minimum`, or a query operator such as `$gte`. */
  keyword: Keyword;
  /** As Ajv gives them. They are empty where nothing but a truncated `errInfo` is known of the rule. */
  params: Record<string, unknown> & (Keyword extends keyof ParamsByKeyword ? ParamsByKeyword[Keyword] : unknown);
}

export type IssueRule = { [Keyword in IssueKeyword]: RuleWithParams<Keyword> }[IssueKeyword];
