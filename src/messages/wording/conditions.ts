import type { Document } from "mongodb";
import { pathText } from "../../mongo/bson/literal.js";
import type { Steps } from "../../mongo/bson/paths.js";
import { ifBrief } from "./print.js";
import { all, any, ifComplete, must, not, present, type Requirement } from "./requirement.js";
import { validValue } from "./valid-value.js";

const ANNOTATIONS = ["title", "description"];
const OF_VALUES = new Set([
  ...ANNOTATIONS,
  ..."bsonType type enum minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength pattern minItems maxItems uniqueItems".split(
    " ",
  ),
]);
const OF_DOCUMENTS = new Set([...ANNOTATIONS, ..."bsonType type required properties allOf anyOf not".split(" ")]);

/** The words for a value, where they say all that its schema does. */
export const exactValue = (schema: Document): string | undefined =>
  Object.keys(schema).every((keyword) => OF_VALUES.has(keyword)) ? validValue([schema]) : undefined;

const isRuled = (schema: Document) => Object.keys(schema).some((keyword) => !ANNOTATIONS.includes(keyword));

const nameOf = (steps: Steps) => pathText(steps.join("."));

function ofOptionalField(schema: Document, steps: Steps): Requirement | undefined {
  const requirement = requirementAt(schema, steps);
  if (!requirement) return undefined;
  if (requirement.kind === "claim" && requirement.subject === nameOf(steps)) return { ...requirement, orMissing: true };
  return any([not(present(nameOf(steps))), requirement]);
}

function requirementAt(schema: Document, steps: Steps): Requirement | undefined {
  const value = steps.length > 0 ? exactValue(schema) : undefined;
  if (value) return must("be", value, nameOf(steps));
  if (!Object.keys(schema).every((keyword) => OF_DOCUMENTS.has(keyword))) return undefined;
  if (![undefined, "object"].includes(schema.bsonType ?? schema.type)) return undefined;

  const { required = [], properties = {} } = schema;
  const ruled = Object.keys(properties).filter((name) => isRuled(properties[name]));
  const parts: (Requirement | undefined)[] = [];
  for (const name of ruled) {
    const ofField = required.includes(name) ? requirementAt : ofOptionalField;
    parts.push(ofField(properties[name], [...steps, name]));
  }
  for (const name of required) if (!ruled.includes(name)) parts.push(present(nameOf([...steps, name])));
  for (const part of schema.allOf ?? []) parts.push(requirementAt(part, steps));
  if (schema.anyOf) {
    const alternatives = ifComplete(schema.anyOf.map((branch: Document) => requirementAt(branch, steps)));
    parts.push(alternatives && any(alternatives));
  }
  if (schema.not) {
    const forbidden = requirementAt(schema.not, steps);
    parts.push(forbidden && not(forbidden));
  }
  const known = ifComplete(parts);
  return known && all(known);
}

/** What a schema asks of a document's fields, such as that status is "shipped", if words can say just that. */
export const conditionOf = (schema: Document): Requirement | undefined => ifBrief(requirementAt(schema, []));

/** The paths of the fields whose values a condition is about. */
export function fieldsRuledBy({ properties = {}, allOf: parts = [], anyOf = [], not }: Document): Steps[] {
  const below = ([name, schema]: [string, Document]): Steps[] => [
    [name],
    ...fieldsRuledBy(schema).map((rest) => [name, ...rest]),
  ];
  return [
    ...Object.entries<Document>(properties).flatMap(below),
    ...[...parts, ...anyOf, ...(not ? [not] : [])].flatMap(fieldsRuledBy),
  ];
}
