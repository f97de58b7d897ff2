import type { Document } from "mongodb";
import { pathText } from "../../mongo/bson/literal.js";
import type { Steps } from "../../mongo/bson/paths.js";
import { allOf, eitherOf } from "./phrases.js";
import { validValue } from "./valid-value.js";

const ANNOTATIONS = ["title", "description"];
const OF_VALUES = new Set([
  ...ANNOTATIONS,
  ..."bsonType type enum minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength pattern minItems maxItems uniqueItems".split(
    " ",
  ),
]);
const OF_DOCUMENTS = new Set([...ANNOTATIONS, ..."bsonType type required properties allOf anyOf not".split(" ")]);
const LONGEST = 200;

/** The words for a value, where they say all that its schema does. */
export const exactValue = (schema: Document): string | undefined =>
  Object.keys(schema).every((keyword) => OF_VALUES.has(keyword)) ? validValue([schema]) : undefined;

function negated(schema: Document, steps: Steps): string | undefined {
  const value = steps.length > 0 ? exactValue(schema) : undefined;
  if (value) return `${pathText(steps.join("."))} is not ${value}`;
  const [only, ...others] = schema.required ?? [];
  if (only !== undefined && others.length === 0 && Object.keys(schema).length === 1)
    return `${pathText([...steps, only].join("."))} is missing`;
  const words = conditionOf(schema, steps);
  const isOneClause = words !== undefined && words.split(" is ").length === 2 && !words.endsWith("(or missing)");
  if (isOneClause) return words.replace(" is ", " is not ").replace("not not ", "");
  return words && `it is not so that ${words}`;
}

function clausesOf(schema: Document, steps: Steps): (string | undefined)[] {
  const value = steps.length > 0 ? exactValue(schema) : undefined;
  if (value) return [`${pathText(steps.join("."))} is ${value}`];
  if (!Object.keys(schema).every((keyword) => OF_DOCUMENTS.has(keyword))) return [undefined];
  if (![undefined, "object"].includes(schema.bsonType ?? schema.type)) return [undefined];
  const { required = [], properties = {}, allOf: parts = [], anyOf, not } = schema;
  const ruled = Object.keys(properties).filter((name) =>
    Object.keys(properties[name]).some((key) => !ANNOTATIONS.includes(key)),
  );
  const ofField = (name: string) =>
    clausesOf(properties[name], [...steps, name]).map((clause) =>
      clause && !required.includes(name) ? `${clause} (or missing)` : clause,
    );
  const alternatives = anyOf?.map((branch: Document) => conditionOf(branch, steps));
  return [
    ...ruled.flatMap(ofField),
    ...required
      .filter((name: string) => !ruled.includes(name))
      .map((name: string) => `${pathText([...steps, name].join("."))} is present`),
    ...parts.flatMap((part: Document) => clausesOf(part, steps)),
    ...(anyOf ? [alternatives.every(Boolean) ? `either ${eitherOf(alternatives)}` : undefined] : []),
    ...(not ? [negated(not, steps)] : []),
  ];
}

/** A schema as a statement about a document's fields, such as `status is "shipped"`, if one says just that. */
export function conditionOf(schema: Document, steps: Steps = []): string | undefined {
  const clauses = clausesOf(schema, steps);
  const words = clauses.length > 0 && clauses.every(Boolean) ? allOf(clauses as string[]) : undefined;
  return words && words.length <= LONGEST ? words : undefined;
}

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
