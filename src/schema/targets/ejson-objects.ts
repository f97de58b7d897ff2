import type { Document } from "mongodb";
import { ALL_TYPES, isDocument } from "../../mongo/bson/type.js";
import { toEcmaPattern } from "./ecma-pattern.js";
import { allOf, anyOf, dropped, type JsonPlace, PLAIN_TYPES, type ToJson } from "./ejson-types.js";
import { countsOf } from "./ejson-values.js";
import { entriesOf, isEmpty, negated, within } from "./place.js";

const isDotted = (name: string) => name.includes(".");
const THROUGH_ARRAYS = "a dotted name where an array lies on its way";

const keyed = (keyword: string, entries: Iterable<readonly [string, unknown]>): Document => {
  const map = Object.fromEntries(entries);
  return isEmpty(map) ? {} : { [keyword]: map };
};

function present(names: string[], keyword: string, place: JsonPlace): Document {
  const along = ([step, ...rest]: string[]): Document => {
    if (rest.length === 0) return { required: [step] };
    const type = place.loose ? ["object", "array"] : "object";
    return { required: [step], properties: { [step as string]: { type, ...along(rest) } } };
  };
  const [plain, dotted] = [names.filter((name) => !isDotted(name)), names.filter(isDotted)];
  if (dotted.length > 0) dropped(place, keyword, THROUGH_ARRAYS);
  const paths = dotted.map((name) => ({ allOf: [along(name.split("."))] }));
  return allOf([plain.length > 0 ? { required: plain } : {}, ...paths]);
}

/** It stands under `allOf`, since `additionalProperties` does not count a path's first step as declared. */
function pathRule(name: string, rule: Document, place: JsonPlace): Document {
  dropped(place, "properties", THROUGH_ARRAYS, name);
  const nest = (inner: Document, step: string, depth: number) => ({
    properties: { [step]: inner },
    ...(depth > 0 && !place.loose && { not: { type: "array" } }),
  });
  return { allOf: [name.split(".").reduceRight(nest, rule)] };
}

function fieldRules(schema: Document, place: JsonPlace, toJson: ToJson): Document {
  const child = (part: Document, ...steps: string[]) => toJson(part, { ...within(place, ...steps), types: ALL_TYPES });
  const [named, patterned, others] = [new Map<string, Document>(), new Map<string, Document>(), [] as Document[]];
  const addPattern = (pattern: string, rule: Document) =>
    patterned.set(pattern, allOf([patterned.get(pattern) ?? {}, rule]));
  let { additionalProperties = true } = schema;
  for (const [name, part] of entriesOf(schema.properties)) {
    const rule = child(part, "properties", name);
    if (isDotted(name)) {
      if (!isEmpty(rule)) others.push(pathRule(name, rule, place));
      if (additionalProperties !== true) named.set(name, {});
    }
    // Under `properties`, Ajv skips `__proto__` and finds an inherited `toString`.
    else if (name in Object.prototype) addPattern(`^${name}$`, rule);
    else named.set(name, rule);
  }
  for (const [source, part] of entriesOf(schema.patternProperties)) {
    const pattern = toEcmaPattern(source);
    if (pattern !== undefined) addPattern(pattern, child(part, "patternProperties", source));
    else {
      others.push(dropped(place, "patternProperties", "this PCRE pattern", source));
      if (additionalProperties !== true) dropped(place, "additionalProperties", "which fields are additional here");
      additionalProperties = true;
    }
  }
  if (isDocument(additionalProperties)) additionalProperties = child(additionalProperties, "additionalProperties");
  const rest = additionalProperties === true ? {} : { additionalProperties };
  return allOf([{ ...keyed("properties", named), ...keyed("patternProperties", patterned), ...rest }, ...others]);
}

function dependencyRules(schema: Document, place: JsonPlace, toJson: ToJson): Document {
  const plain = new Map<string, unknown>();
  const others = entriesOf(schema.dependencies).map(([name, needs]) => {
    const rule = Array.isArray(needs)
      ? present(needs, "dependencies", place)
      : toJson(needs, { ...within(place, "dependencies", name), types: ["object"] });
    if (isDotted(name) || name === "__proto__")
      return anyOf([{ not: { type: "object", ...present([name], "dependencies", negated(place)) } }, rule]);
    plain.set(name, Array.isArray(needs) && !needs.some(isDotted) ? needs : rule);
    return {};
  });
  return allOf([keyed("dependencies", plain), ...others]);
}

export function objectRules(schema: Document, place: JsonPlace, toJson: ToJson): Document {
  if (!place.types.includes("object")) return {};
  const rules = allOf([
    present(schema.required ?? [], "required", place),
    fieldRules(schema, place, toJson),
    dependencyRules(schema, place, toJson),
    countsOf(schema, "minProperties", "maxProperties"),
  ]);
  // A wrapper such as { $oid } is an object only in JSON.
  const sparesWrappers =
    Object.keys(rules).every((keyword) => keyword === "properties") &&
    !Object.keys(rules.properties ?? {}).some((name) => name.startsWith("$"));
  if (sparesWrappers || place.types.every((type) => PLAIN_TYPES.has(type))) return rules;
  return anyOf([rules, place.typeRef("bsonWrapper")]);
}
