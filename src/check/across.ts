import type { Document } from "mongodb";
import { type Found, valueAt, valuesAt } from "../mongo/bson/fields.js";
import { isDocument, isNumberType, isNumeric, typeOf } from "../mongo/bson/type.js";
import { rulesFor, SERVER_KEYWORDS } from "../mongo/keywords.js";
import { spend } from "../mongo/work/meter.js";
import { memoize } from "../util/memoize.js";
import { type Location, under } from "./location.js";
import { relocate, type Violation } from "./violation.js";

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

interface SeparateRule {
  readonly schema: Document;
  readonly appliesTo: (value: unknown) => boolean;
}

/** The rules of a schema that different values may meet. Those that hold schemas for the same value are left out. */
const listSeparateRules = memoize((schema: Document): SeparateRule[] => {
  const groups = GROUPS.filter((group) => group.rules.some((name) => name in schema) && !isDropped(group, schema));
  return groups.flatMap((group) => {
    const kind = findGroupType(group);
    const appliesTo = (value: unknown) => !kind || kind === (isNumeric(value) ? "number" : typeOf(value));
    return splitGroup(group, schema).map((part) => ({ schema: part, appliesTo }));
  });
});

type Check = (schema: Document, value: unknown) => Violation[];

interface Reached extends Found {
  /** The last step of the name was taken as an index. */
  readonly isItem: boolean;
}

export function reachedBy(document: unknown, dottedName: string): Reached[] {
  const isItem = ({ steps }: Found) => Array.isArray(valueAt(document, steps.slice(0, -1)));
  return valuesAt(document, dottedName).map((found) => {
    spend(5);
    return { steps: found.steps, value: found.value, isItem: isItem(found) };
  });
}

const LOOKS_INTO_ARRAYS = [...rulesFor("number"), ...rulesFor("string")];

/** The server runs these rules as queries, so a value that cannot break one can still meet it for the others. */
function isMetByQuery(check: Check, { schema, appliesTo }: SeparateRule, values: readonly Reached[]): boolean {
  if (!LOOKS_INTO_ARRAYS.some((name) => name in schema)) return false;
  return values
    .flatMap(({ value, isItem }) => (Array.isArray(value) && !isItem ? value : [value]))
    .some((value) => {
      spend(2);
      if (typeOf(value) === "regex")
        return "pattern" in schema && value.pattern === schema.pattern && value.options === "";
      const seen = "pattern" in schema && typeOf(value) === "symbol" ? String(value) : value;
      return appliesTo(seen) && check(schema, seen).length === 0;
    });
}

/** Parts can overlap, and a rule is to be listed once at each place. */
function distinct(violations: readonly Violation[]): Violation[] {
  const makeKey = ({ location, steps, field, trigger }: Violation) => {
    spend(10);
    return JSON.stringify([location.pointer, steps, field, trigger]);
  };
  return [...new Map(violations.map((violation) => [makeKey(violation), violation])).values()];
}

/** One value may hold the field that sets a dependency off, and others what it asks for. */
function checkDependencies(check: Check, schema: Document, values: readonly Reached[], parent: Location): Violation[] {
  const location = under(parent, "dependencies");
  const findHolder = (name: string) =>
    values.find(({ value }) => isDocument(value) && valuesAt(value, name).length > 0);
  const operand: Record<string, Document | string[]> = schema.dependencies ?? {};
  return Object.entries(operand).flatMap(([trigger, needs]): Violation[] => {
    const holder = findHolder(trigger);
    if (!holder) return [];
    if (!Array.isArray(needs)) return checkAcross(check, needs, values, under(parent, "dependencies", trigger));
    return needs
      .filter((field) => !findHolder(field))
      .map((field) => ({
        steps: holder.steps,
        value: holder.value,
        keyword: "dependencies",
        location,
        operand,
        schema,
        foundType: "object",
        field,
        trigger,
      }));
  });
}

/**
 * Checks the values that a dotted name in `properties` reaches. Through an array there can be several, and the server
 * is then content if each rule is met by any one of them.
 */
export function checkAcross(
  check: Check,
  schema: Document,
  values: readonly Reached[],
  location: Location,
): Violation[] {
  const checkOne = (part: Document, { value, steps }: Found) => {
    spend(5);
    return relocate(check(part, value), steps, location);
  };
  const [first] = values;
  if (!first) return [];
  if (values.length === 1) return checkOne(schema, first);

  const partViolations = listSeparateRules(schema).flatMap((part) => {
    if (isMetByQuery(check, part, values)) return [];
    const results = values.filter(({ value }) => part.appliesTo(value)).map((one) => checkOne(part.schema, one));
    return results.some((result) => result.length === 0) ? [] : results.flat();
  });
  const violations = distinct(partViolations).concat(checkDependencies(check, schema, values, location));
  const checkBranches = (keyword: string): Violation[][] =>
    schema[keyword].map((branch: Document, index: number) =>
      checkAcross(check, branch, values, under(location, keyword, index)),
    );
  const broken = (keyword: string, branches?: Violation[][]): Violation => ({
    steps: first.steps,
    value: first.value,
    keyword,
    location: under(location, keyword),
    operand: schema[keyword],
    foundType: typeOf(first.value),
    schema,
    branches,
  });

  for (const keyword of ["anyOf", "oneOf"].filter((name) => name in schema)) {
    const branches = checkBranches(keyword);
    const matched = branches.filter((branch) => branch.length === 0).length;
    if (matched === 0 || (matched > 1 && keyword === "oneOf")) violations.push(broken(keyword, branches));
  }
  if (schema.not && checkAcross(check, schema.not, values, location).length === 0) violations.push(broken("not"));
  return schema.allOf ? violations.concat(...checkBranches("allOf")) : violations;
}
