// What MongoDB knows of each keyword of `$jsonSchema`. Its check is in `check/keywords/`, its words in `messages/wording/`.

/** The kinds of value that have rules of their own. A rule for one kind passes every value of another. */
export type ValueKind = "number" | "string" | "array" | "object";

/** What the server takes as a keyword's operand. */
export type OperandShape =
  | "text"
  | "flag"
  | "number"
  | "positive number"
  | "count"
  | "pattern"
  | "object"
  | "values"
  | "names"
  | "BSON types"
  | "JSON types"
  | "schema"
  | "schemas"
  | "schema or flag"
  | "schema or tuple"
  | "schemas by name"
  | "schemas by pattern"
  | "schemas or names by name";

export interface KeywordFacts {
  readonly operand: OperandShape;
  /** Absent where the keyword applies to every value. */
  readonly appliesTo?: ValueKind;
  /** The keyword that this one only shapes, and that must stand beside it. */
  readonly shapes?: string;
  /** Whether its schemas stand in the operand itself, alone or in a list, or each under a name. */
  readonly holds?: "direct" | "by name";
  /** The part of the value that its schemas apply to. Absent where they apply to the value itself. */
  readonly enters?: "declared field" | "undeclared field" | "item";
}

/** Every keyword that the server knows. The first two for each kind of value are its bounds. */
export const SERVER_KEYWORDS: ReadonlyMap<string, KeywordFacts> = new Map<string, KeywordFacts>([
  ["title", { operand: "text" }],
  ["description", { operand: "text" }],
  ["bsonType", { operand: "BSON types" }],
  ["type", { operand: "JSON types" }],
  ["enum", { operand: "values" }],

  ["minimum", { operand: "number", appliesTo: "number" }],
  ["maximum", { operand: "number", appliesTo: "number" }],
  ["exclusiveMinimum", { operand: "flag", appliesTo: "number", shapes: "minimum" }],
  ["exclusiveMaximum", { operand: "flag", appliesTo: "number", shapes: "maximum" }],
  ["multipleOf", { operand: "positive number", appliesTo: "number" }],

  ["minLength", { operand: "count", appliesTo: "string" }],
  ["maxLength", { operand: "count", appliesTo: "string" }],
  ["pattern", { operand: "pattern", appliesTo: "string" }],

  ["minItems", { operand: "count", appliesTo: "array" }],
  ["maxItems", { operand: "count", appliesTo: "array" }],
  ["items", { operand: "schema or tuple", appliesTo: "array", holds: "direct", enters: "item" }],
  ["additionalItems", { operand: "schema or flag", appliesTo: "array", holds: "direct", enters: "item" }],
  ["uniqueItems", { operand: "flag", appliesTo: "array" }],

  ["minProperties", { operand: "count", appliesTo: "object" }],
  ["maxProperties", { operand: "count", appliesTo: "object" }],
  ["required", { operand: "names", appliesTo: "object" }],
  ["properties", { operand: "schemas by name", appliesTo: "object", holds: "by name", enters: "declared field" }],
  [
    "patternProperties",
    { operand: "schemas by pattern", appliesTo: "object", holds: "by name", enters: "undeclared field" },
  ],
  [
    "additionalProperties",
    { operand: "schema or flag", appliesTo: "object", holds: "direct", enters: "undeclared field" },
  ],
  ["dependencies", { operand: "schemas or names by name", appliesTo: "object", holds: "by name" }],

  ["allOf", { operand: "schemas", holds: "direct" }],
  ["anyOf", { operand: "schemas", holds: "direct" }],
  ["oneOf", { operand: "schemas", holds: "direct" }],
  ["not", { operand: "schema", holds: "direct" }],
  ["encrypt", { operand: "object" }],
  ["encryptMetadata", { operand: "object" }],
]);

export function keywordsWhere(test: (facts: KeywordFacts) => boolean): string[] {
  return [...SERVER_KEYWORDS].filter(([, facts]) => test(facts)).map(([name]) => name);
}

/** The keywords that make a rule about one kind of value. */
export const rulesFor = (kind: ValueKind): string[] =>
  keywordsWhere(({ appliesTo, shapes }) => appliesTo === kind && !shapes);
