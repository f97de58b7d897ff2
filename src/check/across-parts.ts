import type { Document } from "mongodb";
import { isNumberType, isNumeric, typeOf } from "../mongo/bson/type.js";
import { rulesFor, SERVER_KEYWORDS } from "../mongo/keywords.js";
import { memoize } from "../util/memoize.js";

/** Keywords that the server tests as one rule: the first ones make the rule, and the others only shape it. */
interface Group {
  readonly rules: readonly [string, ...string[]];
  readonly companions?: readonly string[];
}

const alone = (names: string[]) => names.map((name): Group => ({ rules: [name] }));

const GROUPS: readonly Group[] = [
  ...alone(["bsonType", "type", "encrypt", "enum"]),
  { rules: ["minimum"], companions: ["exclusiveMinimum"] },
  { rules: ["maximum"], companions: ["exclusiveMaximum"] },
  ...alone(["multipleOf", ...rulesFor("string"), "minItems", "maxItems", "uniqueItems", "items"]),
  { rules: ["additionalItems"], companions: ["items"] },
  ...alone(["required", "properties", "minProperties", "maxProperties"]),
  { rules: ["additionalProperties", "patternProperties"], companions: ["properties"] },
];

/** The values that the rule is about, where it is not about all. */
const findGroupType = ({ rules }: Group) => SERVER_KEYWORDS.get(rules[0])?.appliesTo;

/** A companion keeps its names or its length, and loses its own rules. */
function stripRules(name: string, operand: unknown): unknown {
  if (name === "items") return Array.isArray(operand) ? operand.map(() => ({})) : {};
  return name === "properties" ? Object.fromEntries(Object.keys(operand as Document).map((key) => [key, {}])) : operand;
}

/** Whether a schema is met where there is no value. The server asks this of a field that is also required. */
function acceptsAbsence(schema: Document): boolean {
  const { allOf = [], anyOf, oneOf, not } = schema;
  if (["bsonType", "type", "encrypt", "enum"].some((name) => name in schema)) return false;
  if (not && acceptsAbsence(not)) return false;
  if (anyOf && !anyOf.some(acceptsAbsence)) return false;
  if (oneOf && oneOf.filter(acceptsAbsence).length !== 1) return false;
  return allOf.every(acceptsAbsence);
}

/** Beside a single type, the server drops the rules that are meant for other types. */
function isDropped(group: Group, schema: Document): boolean {
  const kind = findGroupType(group);
  const [type, ...others] = [schema.bsonType ?? schema.type ?? []].flat();
  return !!kind && !!type && others.length === 0 && kind !== (isNumberType(type) ? "number" : type);
}

function splitGroup({ rules, companions = [] }: Group, schema: Document): Document[] {
  const { items, properties, required = [] } = schema;
  if (rules.includes("items") && Array.isArray(items))
    return items.map((item, index) => ({ items: [...items.slice(0, index).map(() => ({})), item] }));
  if (rules.includes("properties")) {
    const isNeeded = (name: string) => Object.hasOwn(properties, name) && !acceptsAbsence(properties[name]);
    return [{ properties, required: required.filter(isNeeded) }];
  }
  return [
    Object.fromEntries([
      ...rules.filter((name) => name in schema).map((name) => [name, schema[name]]),
      ...companions.filter((name) => name in schema).map((name) => [name, stripRules(name, schema[name])]),
    ]),
  ];
}

export interface SeparateRule {
  readonly schema: Document;
  readonly appliesTo: (value: unknown) => boolean;
}

/** The rules of a schema that different values may meet. Those that hold schemas for the same value are left out. */
export const listSeparateRules = memoize((schema: Document): SeparateRule[] => {
  const groups = GROUPS.filter((group) => group.rules.some((name) => name in schema) && !isDropped(group, schema));
  return groups.flatMap((group) => {
    const kind = findGroupType(group);
    const appliesTo = (value: unknown) => !kind || kind === (isNumeric(value) ? "number" : typeOf(value));
    return splitGroup(group, schema).map((part) => ({ schema: part, appliesTo }));
  });
});
