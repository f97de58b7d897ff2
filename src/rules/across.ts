import type { Document } from "mongodb";
import { type Found, inSchema } from "../bson/paths.js";
import { isDocument, isNumeric, typeOf } from "../bson/type.js";
import { relocate, type Violation } from "./violation.js";

type Check = (schema: Document, value: unknown) => Violation[];

/** Keywords that the server tests as one rule: the first ones make the rule, and the others only shape it. */
interface Group {
  readonly rules: readonly string[];
  readonly companions?: readonly string[];
  readonly appliesTo: (value: unknown) => boolean;
}

const anything = () => true;
const isString = (value: unknown) => typeof value === "string";
const alone = (names: string[], appliesTo: Group["appliesTo"]) => names.map((name) => ({ rules: [name], appliesTo }));

const GROUPS: readonly Group[] = [
  ...alone(["bsonType", "type", "encrypt", "enum"], anything),
  { rules: ["minimum"], companions: ["exclusiveMinimum"], appliesTo: isNumeric },
  { rules: ["maximum"], companions: ["exclusiveMaximum"], appliesTo: isNumeric },
  ...alone(["multipleOf"], isNumeric),
  ...alone(["minLength", "maxLength", "pattern"], isString),
  ...alone(["minItems", "maxItems", "uniqueItems", "items"], Array.isArray),
  { rules: ["additionalItems"], companions: ["items"], appliesTo: Array.isArray },
  ...alone(["required", "properties", "minProperties", "maxProperties", "dependencies"], isDocument),
  { rules: ["additionalProperties", "patternProperties"], companions: ["properties"], appliesTo: isDocument },
];

/** A companion keeps its names or its length, and loses its own rules. */
function hollow(name: string, operand: unknown): unknown {
  if (name === "items") return Array.isArray(operand) ? operand.map(() => ({})) : {};
  return name === "properties" ? Object.fromEntries(Object.keys(operand as Document).map((key) => [key, {}])) : operand;
}

const partsBySchema = new WeakMap<Document, [Group, Document][]>();

function partsOf(schema: Document): [Group, Document][] {
  const part = ({ rules, companions = [] }: Group) =>
    Object.fromEntries([
      ...rules.filter((name) => name in schema).map((name) => [name, schema[name]]),
      ...companions.filter((name) => name in schema).map((name) => [name, hollow(name, schema[name])]),
    ]);
  const parts =
    partsBySchema.get(schema) ??
    GROUPS.filter(({ rules }) => rules.some((name) => name in schema)).map((group): [Group, Document] => [
      group,
      part(group),
    ]);
  partsBySchema.set(schema, parts);
  return parts;
}

/**
 * Checks the values that a dotted name in `properties` reaches. Through an array there can be several, and the server
 * is then content if each rule is met by any one of them.
 */
export function checkAcross(check: Check, schema: Document, values: readonly Found[], schemaPath: string): Violation[] {
  const checkOne = (part: Document, { value, steps }: Found) => relocate(check(part, value), steps, schemaPath);
  const [first] = values;
  if (!first) return [];
  if (values.length === 1) return checkOne(schema, first);

  const violations = partsOf(schema).flatMap(([group, part]) => {
    const results = values.filter(({ value }) => group.appliesTo(value)).map((one) => checkOne(part, one));
    return results.some((result) => result.length === 0) ? [] : results.flat();
  });
  const branchesOf = (keyword: string): Violation[][] =>
    schema[keyword].map((branch: Document, index: number) =>
      checkAcross(check, branch, values, inSchema(schemaPath, keyword, index)),
    );
  const broken = (keyword: string, branches?: Violation[][]): Violation => ({
    ...first,
    keyword,
    schemaPath: inSchema(schemaPath, keyword),
    operand: schema[keyword],
    foundType: typeOf(first.value),
    schema,
    branches,
  });

  for (const keyword of ["anyOf", "oneOf"].filter((name) => name in schema)) {
    const branches = branchesOf(keyword);
    const matched = branches.filter((branch) => branch.length === 0).length;
    if (matched === 0 || (matched > 1 && keyword === "oneOf")) violations.push(broken(keyword, branches));
  }
  if (schema.not && checkAcross(check, schema.not, values, schemaPath).length === 0) violations.push(broken("not"));
  return schema.allOf ? violations.concat(...branchesOf("allOf")) : violations;
}
