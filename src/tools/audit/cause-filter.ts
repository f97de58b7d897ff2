import type { Document } from "mongodb";
import type { Segment } from "../../check/location.js";
import { type EnclosingSchema, findTrail, lastSegment } from "../../check/schema-trail.js";
import { findSchemaTags } from "../../check/tags.js";
import { isQueryRule, isTypeRule, type Violation } from "../../check/violation.js";
import { asSent, promoted } from "../../mongo/bson/typed.js";
import { keywordsWhere } from "../../mongo/keywords.js";
import { forQuery } from "../../schema/for-query.js";
import { exactly } from "../../schema/name-patterns.js";

const blanks = (length: number) => Array.from({ length }, () => ({}));
const isPlainName = (name: string) => name !== "" && !name.includes(".");
const atField = (name: string, schema: Document) =>
  isPlainName(name) ? { properties: { [name]: schema } } : { patternProperties: { [exactly(name)]: schema } };

/** Whether this is a union of which no branch takes the value's type. Faults inside a branch are other causes. */
export function fitsNoBranch({ keyword, operand, branches }: Violation): boolean {
  if ((keyword !== "anyOf" && keyword !== "oneOf") || !Array.isArray(operand) || !branches) return false;
  return operand.every((branch, index) => branches[index]?.some((one) => isTypeRule(one) && one.schema === branch));
}

const pickType = (schema: Document): Document =>
  Object.fromEntries(Object.entries(schema).filter(([keyword]) => keyword === "bsonType" || keyword === "type"));

/** The broken rule alone, as a schema for the value that it applied to. */
function ruleAlone(violation: Violation): Document {
  const { keyword, operand, schema = {}, field = "", trigger = "" } = violation;
  if (fitsNoBranch(violation)) return { anyOf: schema[keyword].map(pickType) };
  switch (keyword) {
    case "required":
      return { required: [field] };
    case "dependencies":
      return { dependencies: { [trigger]: [field] } };
    case "additionalProperties":
      return atField(field, { not: {} });
    case "additionalItems":
      return { maxItems: schema.items.length };
    default: {
      const [flag = ""] = keywordsWhere(({ shapes }) => shapes === keyword);
      return { [keyword]: operand, ...(schema[flag] === true && { [flag]: true }) };
    }
  }
}

/** What singles out a branch of a union: its condition, or else its type and its tags. */
function selectorOf(branch: Document, siblings: Document[], violation: Violation): Document {
  if (siblings.length === 2 && siblings[1]?.allOf?.[0]?.not && branch.allOf) return branch.allOf[0];
  const position = siblings.indexOf(branch);
  const properties = findSchemaTags(siblings).flatMap(({ name, lists }) => {
    const isShared = lists.filter((list) => list !== undefined).length > 1;
    return isShared && lists[position] && name !== violation.steps.at(-1) ? [[name, { enum: lists[position] }]] : [];
  });
  return { ...pickType(branch), properties: Object.fromEntries(properties) };
}

/** Puts a rule for `stop` back under its parent, with nothing else around it. */
function under(parent: EnclosingSchema, stop: EnclosingSchema, rule: Document, violation: Violation): Document {
  const { keyword, key: step } = lastSegment(stop) as Segment;
  switch (keyword) {
    case "properties":
    case "dependencies":
      return { [keyword]: { [step as string]: rule } };
    case "patternProperties":
    case "additionalProperties":
      return atField(violation.steps[parent.depth] ?? "", rule);
    case "items":
      return { items: step === undefined ? rule : [...blanks(Number(step)), rule] };
    case "additionalItems":
      return { items: blanks(parent.schema.items.length), additionalItems: rule };
    case "anyOf":
    case "oneOf": {
      const branches: Document[] = parent.schema[keyword];
      return { anyOf: [rule, { not: selectorOf(stop.schema, branches, violation) }, ...branches] };
    }
    default:
      return rule;
  }
}

/** A filter for the documents that keep the rule which this violation breaks. */
export function ruleFilter(violation: Violation, validator: Document): Document | undefined {
  if (isQueryRule(violation)) return violation.schema;
  const trail = findTrail(validator, violation.location);
  if (trail.length === 0) return undefined;
  const wrap = (rule: Document, stop: EnclosingSchema, index: number) =>
    index === 0 ? rule : under(trail[index - 1] as EnclosingSchema, stop, rule, violation);
  return { $jsonSchema: trail.reduceRight(wrap, ruleAlone(violation)) };
}

/** A filter for the documents that break any of the rules, among those that match `within`. */
export function filterFor(rules: readonly (Document | undefined)[], within: Document = {}): Document | undefined {
  if (rules.length === 0 || rules.includes(undefined)) return undefined;
  const broken = forQuery({ $nor: [rules.length === 1 ? rules[0] : { $and: rules }] });
  return promoted(Object.keys(within).length === 0 ? broken : { $and: [asSent(within), broken] }) as Document;
}
