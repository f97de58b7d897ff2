import type { Document } from "mongodb";
import { inSchema, type Steps } from "../bson/paths.js";
import { type BsonType, isDocument, TYPE_NUMBERS, typeOf } from "../bson/type.js";
import { KEYWORDS } from "../rules/keywords/index.js";
import { pathOf, type Violation } from "../rules/violation.js";

/** Notes that some part of `errInfo` has a shape that is not known. */
export type OnGap = () => void;

interface Place {
  readonly steps: Steps;
  readonly schemaPath: string;
  readonly title?: string;
  readonly description?: string;
  readonly onGap: OnGap;
}

export const textOf = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);

export function entriesOf(list: unknown, onGap: OnGap): Document[] {
  const entries = Array.isArray(list) ? list.filter(isDocument) : [];
  if (!Array.isArray(list) || entries.length < list.length) onGap();
  return entries;
}

export function consideredType(rule: Document): BsonType | undefined {
  if (Object.hasOwn(TYPE_NUMBERS, textOf(rule.consideredType) ?? "")) return rule.consideredType;
  // A JavaScript number no longer tells an int from a double or a long.
  return rule.consideredValue === undefined || typeof rule.consideredValue === "number"
    ? undefined
    : typeOf(rule.consideredValue);
}

/** A truncated or pasted `errInfo` can hold anything, and the wording relies on an operand's shape. */
function operandOf(keyword: string, rule: Document): unknown {
  const operand = isDocument(rule.specifiedAs) ? rule.specifiedAs[keyword] : undefined;
  return keyword === "enum" && !Array.isArray(operand) ? undefined : operand;
}

function readRule(rule: Document, place: Place): Violation[] {
  const keyword = textOf(rule.operatorName) ?? "";
  const { steps, onGap, title, description } = place;
  const schemaPath = inSchema(place.schemaPath, keyword);
  const operand = operandOf(keyword, rule);
  const base = {
    keyword,
    steps,
    schemaPath,
    operand,
    title,
    schema: isDocument(rule.specifiedAs) ? rule.specifiedAs : undefined,
  };
  const each = (list: unknown) => entriesOf(list, onGap);
  const named = (names: unknown, extra?: Partial<Violation>) => {
    if (!Array.isArray(names)) onGap();
    return Array.isArray(names) ? names.map((name) => ({ ...base, ...extra, field: String(name) })) : [];
  };
  const into = (entry: Document, step?: unknown, schemaStep?: unknown) =>
    readRules(entry.details, {
      steps: step === undefined ? steps : [...steps, String(step)],
      schemaPath: schemaStep === undefined ? schemaPath : inSchema(schemaPath, String(schemaStep)),
      title: textOf(entry.title) ?? title,
      description: textOf(entry.description) ?? (/roperties$/.test(keyword) ? undefined : description),
      onGap,
    });

  switch (keyword) {
    case "required":
      return named(rule.missingProperties);
    case "properties":
      return each(rule.propertiesNotSatisfied).flatMap((entry) => into(entry, entry.propertyName, entry.propertyName));
    case "patternProperties":
      return each(rule.details).flatMap((entry) => into(entry, entry.propertyName, entry.regexMatched));
    case "additionalProperties":
      return "failingProperty" in rule ? into(rule, rule.failingProperty) : named(rule.additionalProperties);
    case "items":
      return "itemIndex" in rule
        ? into(rule, rule.itemIndex)
        : each(rule.details).flatMap((entry) => into(entry, entry.itemIndex, entry.itemIndex));
    case "additionalItems":
      return "itemIndex" in rule ? into(rule, rule.itemIndex) : [{ ...base, description }];
    case "dependencies":
      return each(rule.failingDependencies).flatMap((entry) => {
        const trigger = String(entry.conditionalProperty);
        return "details" in entry ? into(entry, undefined, trigger) : named(entry.missingProperties, { trigger });
      });
    case "allOf":
      return each(rule.schemasNotSatisfied).flatMap((entry) => into(entry, undefined, entry.index));
    case "anyOf":
    case "oneOf": {
      if (Array.isArray(rule.matchingSchemaIndexes))
        return [{ ...base, description, matching: rule.matchingSchemaIndexes.map(Number) }];
      const branches = each(rule.schemasNotSatisfied).map((entry) => into(entry, undefined, entry.index));
      return [{ ...base, description, branches: branches.every((branch) => branch.length > 0) ? branches : undefined }];
    }
  }
  if (!KEYWORDS.has(keyword)) {
    onGap();
    return [];
  }
  const size = rule.numberOfItems ?? rule.numberOfProperties;
  return [
    {
      ...base,
      description,
      value: rule.consideredValue,
      foundType: consideredType(rule),
      size: size === undefined ? undefined : Number(size),
    },
  ];
}

function readRules(rules: unknown, place: Place): Violation[] {
  const entries = entriesOf(rules, place.onGap);
  // Beside a string type, the server tries `pattern` on a symbol or a regex too, which that rule alone ignores.
  const isNoString = entries.some(({ consideredType = "string" }) => consideredType !== "string");
  return entries.flatMap((rule) => (isNoString && rule.operatorName === "pattern" ? [] : readRule(rule, place)));
}

/** The server lists a required field that is absent as breaking its own unions and `encrypt` too. */
function withoutAbsentFields(violations: readonly Violation[], absentOutside: ReadonlySet<string>): Violation[] {
  const absentHere = violations.filter(({ keyword }) => keyword === "required").map(pathOf);
  const absent = new Set([...absentOutside, ...absentHere]);
  return violations
    .filter(({ steps }) => steps.length === 0 || !absent.has(steps.join(".")))
    .map((violation) =>
      violation.branches
        ? { ...violation, branches: violation.branches.map((branch) => withoutAbsentFields(branch, absent)) }
        : violation,
    );
}

/** Reads the account of one `$jsonSchema`. */
export function readSchemaDetails(details: Document, onGap: OnGap): Violation[] {
  const place = {
    steps: [],
    schemaPath: "#",
    title: textOf(details.title),
    description: textOf(details.description),
    onGap,
  };
  const schema: unknown = details.specifiedAs?.$jsonSchema;
  if (isDocument(schema) && !details.schemaRulesNotSatisfied) {
    // A root that is not of type object refuses everything, and the server then says no more.
    onGap();
    const keyword = ["bsonType", "type"].find((name) => name in schema);
    return keyword ? readRule({ operatorName: keyword, specifiedAs: schema, consideredType: "object" }, place) : [];
  }
  const violations = readRules(details.schemaRulesNotSatisfied, place);
  return withoutAbsentFields(violations, new Set());
}
