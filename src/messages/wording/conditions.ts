// Puts a whole schema into words, where it is the condition of a rule.
import type { Document } from "mongodb";
import type { Steps } from "../../mongo/bson/fields.js";
import { pathText } from "../../mongo/bson/literal.js";
import { keepIfBrief } from "./print.js";
import { all, any, keepIfComplete, must, not, present, type Requirement } from "./requirement.js";
import { validValue } from "./valid-value.js";

const ANNOTATIONS = ["title", "description"];
const UNIVERSAL_KEYWORDS = [...ANNOTATIONS, "bsonType", "type"];
/** The keywords that `validValue` puts into words without any loss. */
const VALUE_KEYWORDS = new Set([
  ...UNIVERSAL_KEYWORDS,
  ...["enum", "minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "multipleOf"],
  ...["minLength", "maxLength", "pattern", "minItems", "maxItems", "uniqueItems"],
]);
const OBJECT_KEYWORDS = new Set([...UNIVERSAL_KEYWORDS, "required", "properties", "allOf", "anyOf", "not"]);

/** What a valid value is, where a few words say all that its schema does. */
export function describeExactly(schema: Document): string | undefined {
  return Object.keys(schema).every((keyword) => VALUE_KEYWORDS.has(keyword)) ? validValue([schema]) : undefined;
}

const hasRules = (schema: Document) => Object.keys(schema).some((keyword) => !ANNOTATIONS.includes(keyword));

const printSteps = (steps: Steps) => pathText(steps.join("."));

function describeOptionalField(schema: Document, steps: Steps): Requirement | undefined {
  const requirement = describeSchema(schema, steps);
  if (!requirement) return undefined;
  if (requirement.kind === "claim" && requirement.subject === printSteps(steps))
    return { ...requirement, orMissing: true };
  return any([not(present(printSteps(steps))), requirement]);
}

function describeSchema(schema: Document, steps: Steps): Requirement | undefined {
  const value = steps.length > 0 ? describeExactly(schema) : undefined;
  if (value) return must("be", value, printSteps(steps));
  if (!Object.keys(schema).every((keyword) => OBJECT_KEYWORDS.has(keyword))) return undefined;
  if (![undefined, "object"].includes(schema.bsonType ?? schema.type)) return undefined;

  const { required = [], properties = {} } = schema;
  const ruled = Object.keys(properties).filter((name) => hasRules(properties[name]));
  const parts: (Requirement | undefined)[] = [];
  for (const name of ruled) {
    const describeField = required.includes(name) ? describeSchema : describeOptionalField;
    parts.push(describeField(properties[name], [...steps, name]));
  }
  for (const name of required) if (!ruled.includes(name)) parts.push(present(printSteps([...steps, name])));
  for (const part of schema.allOf ?? []) parts.push(describeSchema(part, steps));
  if (schema.anyOf) {
    const alternatives = keepIfComplete(schema.anyOf.map((branch: Document) => describeSchema(branch, steps)));
    parts.push(alternatives && any(alternatives));
  }
  if (schema.not) {
    const forbidden = describeSchema(schema.not, steps);
    parts.push(forbidden && not(forbidden));
  }
  const known = keepIfComplete(parts);
  return known && all(known);
}

/** What a schema asks of a document's fields, such as that status is "shipped", if words can say exactly that. */
export const schemaRequirement = (schema: Document): Requirement | undefined => keepIfBrief(describeSchema(schema, []));

export function listRuledFields(schema: Document): Steps[] {
  const { properties = {}, allOf = [], anyOf = [] } = schema;
  const paths: Steps[] = [];
  for (const [name, field] of Object.entries<Document>(properties))
    paths.push([name], ...listRuledFields(field).map((rest) => [name, ...rest]));
  const parts = [...allOf, ...anyOf, schema.not].filter(Boolean);
  return [...paths, ...parts.flatMap(listRuledFields)];
}
