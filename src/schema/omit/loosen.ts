import { isDeepStrictEqual } from "node:util";
import type { Document } from "mongodb";
import { getField, isIndex, mapFields, type Steps, setField } from "../../mongo/bson/fields.js";
import { ALL_TYPES, isDocument } from "../../mongo/bson/type.js";
import { MAX_BYTES } from "../../mongo/bson/typed.js";
import { conjoin } from "../conjoin.js";
import { exactly, excludeName, matchesName } from "../name-patterns.js";
import { areDisjoint } from "../targets/disjoint.js";
import { stepsInside } from "./paths.js";

function setOrDelete(schema: Document, keyword: string, operand: object): void {
  if (Object.keys(operand).length > 0) schema[keyword] = operand;
  else delete schema[keyword];
}

/** Takes the rules of one path out of schemas in MongoDB's dialect. A schema that has none comes back as it is. */
export class Loosening {
  /** Whether some schema has named the path. */
  hasMatched = false;
  /** The keywords that went as a whole, since their verdict depends on the path. */
  readonly dropped = new Set<string>();

  /** `implied` are the objects that have to be there only for the sake of their required fields. */
  constructor(private readonly implied: Set<Document>) {}

  without(schema: Document, steps: Steps): Document {
    if (steps.length === 0) {
      this.hasMatched = true;
      return {};
    }
    const result = { ...schema };
    if (steps[0] === "**") this.#atAnyDepth(result, steps);
    else this.#atFirstStep(result, steps);
    this.#inLogic(result, steps);
    if (isDeepStrictEqual(result, schema)) return schema;
    if (this.implied.has(schema)) this.implied.add(result);
    return result;
  }

  // Each of these changes a shallow copy, by replacing its operands.

  #atAnyDepth(schema: Document, steps: Steps): void {
    this.#atFirstStep(schema, steps.slice(1));
    this.#inAllFields(schema, steps);
    if (schema.properties) schema.properties = mapFields(schema.properties, (rule) => this.#inChild(rule, steps));
    this.#inItems(schema, steps);
  }

  #atFirstStep(schema: Document, steps: Steps): void {
    const [first = "", ...rest] = steps;
    this.#inNamedFields(schema, steps);
    if (first === "*") this.#inAllFields(schema, rest);
    else this.#inUnnamedField(schema, first, rest);
    this.#inPresence(schema, steps);
    if (rest.length === 0) this.#inCounts(schema, first);
    if (isIndex(first) && Array.isArray(schema.items))
      schema.items = schema.items.map((item, index) => (String(index) === first ? this.without(item, rest) : item));
    // As in a query, a name reaches into an array's items.
    else this.#inItems(schema, first === "*" ? rest : steps);
  }

  #inChild(rule: unknown, steps: Steps): unknown {
    return isDocument(rule) || steps.length === 0 ? this.without(rule as Document, steps) : rule;
  }

  #inItems(schema: Document, steps: Steps): void {
    if (Array.isArray(schema.items)) schema.items = schema.items.map((item) => this.without(item, steps));
    else if (schema.items) schema.items = this.without(schema.items, steps);
    if (schema.additionalItems !== undefined) schema.additionalItems = this.#inChild(schema.additionalItems, steps);
  }

  #inAllFields(schema: Document, steps: Steps): void {
    const { patternProperties, additionalProperties } = schema;
    if (patternProperties)
      schema.patternProperties = mapFields(patternProperties, (rule) => this.#inChild(rule, steps));
    if (additionalProperties !== undefined) schema.additionalProperties = this.#inChild(additionalProperties, steps);
  }

  /** Lists a field that a pattern or `additionalProperties` governs, so as to loosen it and not the others. */
  #inUnnamedField(schema: Document, name: string, rest: Steps): void {
    const { properties = {}, patternProperties = {}, additionalProperties: others } = schema;
    const patterns = Object.keys(patternProperties).filter((pattern) => matchesName(pattern, name) !== false);
    const own = getField(properties, name) as Document | undefined;
    const rules: Document[] = patterns.map((pattern) => patternProperties[pattern]);
    if (!own && patterns.length === 0 && isDocument(others)) rules.push(others);
    const isShutOut = !own && others === false && rest.length === 0;
    // Where only the server can tell whether a pattern matches, the field is free of all their rules.
    const isSure = patterns.every((pattern) => matchesName(pattern, name));
    const loosened = rules.map((rule) => (isSure ? this.without(rule, rest) : {}));
    if (!isShutOut && loosened.every((rule, index) => rule === rules[index])) return;
    const listed = { ...properties };
    if (!name.includes(".") && name !== "") setField(listed, name, conjoin([own ?? {}, ...loosened]));
    const byPattern = Object.entries(patternProperties).map(([pattern, rule]) => [
      patterns.includes(pattern) ? excludeName(pattern, name) : pattern,
      rule,
    ]);
    // Only a pattern can name such a field itself.
    if (!Object.hasOwn(listed, name)) byPattern.push([exactly(name), conjoin(loosened)]);
    setOrDelete(schema, "properties", listed);
    setOrDelete(schema, "patternProperties", Object.fromEntries(byPattern));
  }

  #inNamedFields(schema: Document, steps: Steps): void {
    if (!schema.properties) return;
    schema.properties = mapFields(schema.properties, (given, name) => {
      const [rule, inside] = [given as Document, stepsInside(name, steps)];
      if (!inside) return rule;
      const loosened = this.without(rule, inside);
      if (!this.implied.has(loosened) || loosened.required) return loosened;
      const others = schema.required?.filter((one: string) => one !== name);
      if (others) setOrDelete(schema, "required", others);
      return { ...loosened, bsonType: ["object", "null"] };
    });
  }

  #inPresence(schema: Document, steps: Steps): void {
    const stays = (name: string) => {
      const isOmitted = stepsInside(name, steps)?.length === 0;
      this.hasMatched ||= isOmitted;
      return !isOmitted;
    };
    if (schema.required) setOrDelete(schema, "required", schema.required.filter(stays));
    if (schema.dependencies) {
      const entries = Object.entries<Document>(schema.dependencies)
        .filter(([trigger]) => stays(trigger))
        .map(([trigger, needs]) => [trigger, Array.isArray(needs) ? needs.filter(stays) : this.without(needs, steps)])
        .filter(([, needs]) => !Array.isArray(needs) || needs.length > 0);
      setOrDelete(schema, "dependencies", Object.fromEntries(entries));
    }
  }

  /** The field may be there or not, so it must not tip a count of fields either way. */
  #inCounts(schema: Document, name: string): void {
    const { minProperties, maxProperties } = schema;
    if (name === "*") {
      delete schema.minProperties;
      delete schema.maxProperties;
      return;
    }
    if (Number(minProperties) > 0) schema.minProperties = Number(minProperties) - 1;
    if (Number(maxProperties) < MAX_BYTES) schema.maxProperties = Number(maxProperties) + 1;
  }

  #inLogic(schema: Document, steps: Steps): void {
    const { oneOf, not, enum: values } = schema;
    for (const keyword of ["allOf", "anyOf", "oneOf"])
      if (schema[keyword]) schema[keyword] = schema[keyword].map((part: Document) => this.without(part, steps));
    // A document may now fit two alternatives, which must not count against it.
    if (oneOf && !isDeepStrictEqual(oneOf, schema.oneOf) && !areDisjoint(schema.oneOf, ALL_TYPES)) {
      schema.allOf = [...(schema.allOf ?? []), { anyOf: schema.oneOf }];
      delete schema.oneOf;
    }
    // A looser schema under `not` would refuse more.
    if (not && this.without(not, steps) !== not) this.#drop(schema, "not", "not or if");
    if (values?.some((value: unknown) => holdsPath(value, steps))) this.#drop(schema, "enum");
  }

  #drop(schema: Document, keyword: string, written = keyword): void {
    delete schema[keyword];
    this.dropped.add(written);
  }
}

function holdsPath(value: unknown, steps: Steps): boolean {
  if (steps.length === 0) return true;
  if (Array.isArray(value)) return value.some((item) => holdsPath(item, steps[0] === "*" ? steps.slice(1) : steps));
  if (!isDocument(value)) return false;
  // A listed document that lacks the field forbids it.
  if (steps.length === 1) return true;
  return Object.entries(value).some(([name, child]) => {
    const inside = stepsInside(name, steps);
    return inside !== undefined && holdsPath(child, inside);
  });
}
