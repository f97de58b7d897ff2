// Reads the part of an `errInfo` that is about a `$jsonSchema`.
import type { Document } from "mongodb";
import { KEYWORDS } from "../../check/keywords/index.js";
import { type Location, ROOT_SCHEMA, under } from "../../check/location.js";
import { getPath, type Violation } from "../../check/violation.js";
import { mapFields, type Steps } from "../../mongo/bson/fields.js";
import { isPlain } from "../../mongo/bson/plain.js";
import { type BsonType, isDocument, TYPE_NUMBERS, tagOf, typeOf } from "../../mongo/bson/type.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import { isForeign } from "../../mongo/bson/versions.js";
import { SERVER_KEYWORDS } from "../../mongo/keywords.js";
import { isRunningLow } from "../../mongo/work/meter.js";

/** Notes that some part of `errInfo` has a shape that is not known. */
export type OnGap = () => void;

/** The schema whose rules are being read. */
interface ReportedSchema {
  readonly steps: Steps;
  readonly location: Location;
  readonly title?: string;
  readonly description?: string;
  readonly onGap: OnGap;
  /** How many extra fields of one document are kept. */
  readonly mostNames: number;
}

export const asText = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);

export function readList(list: unknown, onGap: OnGap): Document[] {
  if (Array.isArray(list) && list.every(isDocument)) return list;
  onGap();
  return Array.isArray(list) ? list.filter(isDocument) : [];
}

/** A copy in which each DBRef that the driver made is a document again, and each BSON value one of ours. */
function toServerValue(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (isForeign(value)) return valueAsSent(value);
  if (Array.isArray(value)) return value.map(toServerValue);
  if (!isDocument(value)) return value;
  return mapFields(tagOf(value) === "DBRef" ? value.toJSON() : value, toServerValue);
}

const VALUE_FIELDS = ["specifiedAs", "consideredValue", "consideredValues"];

const isAsOnServer = (value: unknown) => typeof value !== "object" || value === null || isPlain(value);

/** An entry whose values are as the server has them. The error's own `errInfo` stays as it is. */
export function withTypedValues(entry: Document): Document {
  if (isAsOnServer(entry.specifiedAs) && isAsOnServer(entry.consideredValue) && isAsOnServer(entry.consideredValues))
    return entry;
  return mapFields(entry, (value, name) => (VALUE_FIELDS.includes(name) ? toServerValue(value) : value));
}

export function readConsideredType(rule: Document): BsonType | undefined {
  if (Object.hasOwn(TYPE_NUMBERS, asText(rule.consideredType) ?? "")) return rule.consideredType;
  // A JavaScript number no longer tells an int from a double or a long.
  if (rule.consideredValue === undefined || typeof rule.consideredValue === "number") return undefined;
  return typeOf(rule.consideredValue);
}

/** A truncated or pasted `errInfo` can hold anything, and the wording relies on an operand's shape. */
function readOperand(keyword: string, rule: Document): unknown {
  const operand = isDocument(rule.specifiedAs) ? rule.specifiedAs[keyword] : undefined;
  return keyword === "enum" && !Array.isArray(operand) ? undefined : operand;
}

/** A field does not take over the description of the document around it. */
function inheritDescription(keyword: string, { description }: ReportedSchema): string | undefined {
  if (description === undefined) return undefined;
  return SERVER_KEYWORDS.get(keyword)?.enters?.endsWith("field") ? undefined : description;
}

/** Adds the violations under one entry of a keyword that holds schemas. */
function readInside(
  entry: Document,
  keyword: string,
  scope: ReportedSchema,
  into: Violation[],
  step?: unknown,
  schemaStep?: unknown,
): void {
  const inner = {
    steps: step === undefined ? scope.steps : [...scope.steps, String(step)],
    location: under(scope.location, keyword, schemaStep === undefined ? undefined : String(schemaStep)),
    title: asText(entry.title) ?? scope.title,
    description: asText(entry.description) ?? inheritDescription(keyword, scope),
    onGap: scope.onGap,
    mostNames: scope.mostNames,
  };
  readRules(entry.details, inner, into);
}

function toViolation(keyword: string, given: Document, scope: ReportedSchema): Violation {
  const { steps, location, title, description } = scope;
  const rule = withTypedValues(given);
  const size = rule.numberOfItems ?? rule.numberOfProperties;
  return {
    keyword,
    steps,
    location: under(location, keyword),
    operand: readOperand(keyword, rule),
    schema: isDocument(rule.specifiedAs) ? rule.specifiedAs : undefined,
    value: rule.consideredValue,
    foundType: readConsideredType(rule),
    size: size === undefined ? undefined : Number(size),
    title,
    description,
  };
}

/** Adds one violation for each missing or extra field. The description is that of the document around them. */
function readNames(names: unknown, rule: Violation, scope: ReportedSchema, into: Violation[], trigger?: string): void {
  const { onGap, mostNames } = scope;
  if (!Array.isArray(names)) {
    onGap();
    return;
  }
  const { keyword, steps, location, operand, schema, title } = rule;
  const kept = keyword === "additionalProperties" ? names.slice(0, mostNames) : names;
  for (const name of kept)
    into.push({ keyword, steps, field: String(name), location, operand, schema, trigger, title });
  if (kept.length < names.length) into.push({ keyword, steps, location, surplus: names.length - kept.length });
}

function readUnion(keyword: string, rule: Document, scope: ReportedSchema): Violation {
  const union = toViolation(keyword, rule, scope);
  if (Array.isArray(rule.matchingSchemaIndexes)) return { ...union, matching: rule.matchingSchemaIndexes.map(Number) };
  // In a batch, the branches of every refusal can add up to millions of violations.
  if (isRunningLow()) return union;
  const branches = readList(rule.schemasNotSatisfied, scope.onGap).map((entry) => {
    const branch: Violation[] = [];
    readInside(entry, keyword, scope, branch, undefined, entry.index);
    return branch;
  });
  return branches.every((branch) => branch.length > 0) ? { ...union, branches } : union;
}

/** For the keywords that list their failing parts: the list's name, and what names a part in the document and the schema. */
const PARTS: ReadonlyMap<string, { list: string; step?: string; schemaStep: string }> = new Map([
  ["properties", { list: "propertiesNotSatisfied", step: "propertyName", schemaStep: "propertyName" }],
  ["patternProperties", { list: "details", step: "propertyName", schemaStep: "regexMatched" }],
  ["items", { list: "details", step: "itemIndex", schemaStep: "itemIndex" }],
  ["allOf", { list: "schemasNotSatisfied", schemaStep: "index" }],
]);

function readRule(rule: Document, scope: ReportedSchema, into: Violation[]): void {
  const keyword = KEYWORDS.get(rule.operatorName)?.name;
  if (keyword === undefined) {
    scope.onGap();
    return;
  }
  // `items` and `additionalProperties` with a schema name only the first item or field that breaks it.
  const firstOffender: unknown = rule.itemIndex ?? rule.failingProperty;
  const parts = PARTS.get(keyword);
  if (firstOffender !== undefined) {
    readInside(rule, keyword, scope, into, firstOffender);
  } else if (parts) {
    for (const entry of readList(rule[parts.list], scope.onGap))
      readInside(entry, keyword, scope, into, parts.step && entry[parts.step], entry[parts.schemaStep]);
  } else if (keyword === "dependencies") {
    readDependencies(rule, scope, into);
  } else if (keyword === "required" || keyword === "additionalProperties") {
    readNames(rule.missingProperties ?? rule.additionalProperties, toViolation(keyword, rule, scope), scope, into);
  } else if (keyword === "anyOf" || keyword === "oneOf") {
    into.push(readUnion(keyword, rule, scope));
  } else {
    into.push(toViolation(keyword, rule, scope));
  }
}

function readDependencies(rule: Document, scope: ReportedSchema, into: Violation[]): void {
  for (const entry of readList(rule.failingDependencies, scope.onGap)) {
    const trigger = String(entry.conditionalProperty);
    if ("details" in entry) readInside(entry, "dependencies", scope, into, undefined, trigger);
    else readNames(entry.missingProperties, toViolation("dependencies", rule, scope), scope, into, trigger);
  }
}

const isAboutOtherType = ({ consideredType = "string" }: Document) => consideredType !== "string";

function readRules(rules: unknown, scope: ReportedSchema, into: Violation[] = []): Violation[] {
  const entries = readList(rules, scope.onGap);
  // Beside a string type, the server tries `pattern` on a symbol or a regex too, which that rule alone ignores.
  for (const rule of entries) {
    if (rule.operatorName === "pattern" && entries.some(isAboutOtherType)) continue;
    readRule(rule, scope, into);
  }
  return into;
}

const mayReportAbsentField = ({ keyword, branches }: Violation) => keyword === "required" || branches !== undefined;

/** The server lists a required field that is absent as breaking its own unions and `encrypt` too. */
function withoutAbsentFields(violations: Violation[], absentOutside: ReadonlySet<string>): Violation[] {
  if (absentOutside.size === 0 && !violations.some(mayReportAbsentField)) return violations;
  const absentHere = violations.filter(({ keyword }) => keyword === "required").map(getPath);
  const absent = new Set([...absentOutside, ...absentHere]);
  return violations
    .filter(({ steps }) => steps.length === 0 || !absent.has(steps.join(".")))
    .map((violation) => {
      if (!violation.branches) return violation;
      return { ...violation, branches: violation.branches.map((branch) => withoutAbsentFields([...branch], absent)) };
    });
}

const NO_STEPS: Steps = [];
const NONE_ABSENT: ReadonlySet<string> = new Set();

export function readSchemaDetails(details: Document, onGap: OnGap, mostNames: number): Violation[] {
  const title = asText(details.title);
  const description = asText(details.description);
  const scope = { steps: NO_STEPS, location: ROOT_SCHEMA, title, description, onGap, mostNames };
  const schema: unknown = details.specifiedAs?.$jsonSchema;
  if (isDocument(schema) && !details.schemaRulesNotSatisfied) {
    // A root that is not of type object refuses everything, and the server then says no more.
    onGap();
    const keyword = ["bsonType", "type"].find((name) => name in schema);
    return keyword ? [toViolation(keyword, { specifiedAs: schema, consideredType: "object" }, scope)] : [];
  }
  const violations = readRules(details.schemaRulesNotSatisfied, scope);
  return withoutAbsentFields(violations, NONE_ABSENT);
}
