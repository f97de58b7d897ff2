import type { Document } from "mongodb";
import { getField } from "../../mongo/bson/fields.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { ALL_TYPES } from "../../mongo/bson/type.js";
import { entriesOf, isEmpty, within } from "./place.js";
import { and, isArray, not, or, type QueryPlace, type ToQuery, unexpressed } from "./query-logic.js";

const isAddressable = (name: string) => name.split(".").every((step) => step !== "" && !step.startsWith("$"));
const pathTo = ({ path }: QueryPlace, name: string) => (path === "" ? name : `${path}.${name}`);
const unaddressable = (place: QueryPlace, keyword: string, name: string, ...steps: string[]) =>
  unexpressed(place, keyword, `a rule for a field named ${JSON.stringify(name)}`, ...steps);

function propertyRule(name: string, schema: Document, isRequired: boolean, place: QueryPlace, toQuery: ToQuery) {
  if (!isAddressable(name)) return isEmpty(schema) ? {} : unaddressable(place, "properties", name, name);
  const path = pathTo(place, name);
  const query = toQuery(schema, { ...within(place, "properties", name), path, types: ALL_TYPES });
  const rule = isRequired ? query : or({ [path]: { $exists: false } }, query);
  if (!name.includes(".") || isEmpty(rule)) return rule;
  unexpressed(place, "properties", "a dotted name where an array lies on its way", name);
  const arrayOnWay = or(...[...name.matchAll(/\./g)].map(({ index }) => isArray(pathTo(place, name.slice(0, index)))));
  return place.loose ? or(rule, arrayOnWay) : and(rule, not(arrayOnWay));
}

function unexpressedRules(schema: Document, place: QueryPlace): Document[] {
  const { additionalProperties = true } = schema;
  const restricts = {
    additionalProperties: additionalProperties === false || !isEmpty(additionalProperties),
    patternProperties: entriesOf(schema.patternProperties).some(([, child]) => !isEmpty(child)),
    minProperties: toNumber(schema.minProperties ?? 0) > 0,
    maxProperties: schema.maxProperties !== undefined,
  };
  return Object.entries(restricts).map(([keyword, applies]) => (applies ? unexpressed(place, keyword) : {}));
}

export function objectRules(schema: Document, place: QueryPlace, toQuery: ToQuery): Document {
  const required: string[] = schema.required ?? [];
  const present = (name: string, keyword: string) =>
    isAddressable(name) ? { [pathTo(place, name)]: { $exists: true } } : unaddressable(place, keyword, name);
  const properties = and(
    ...entriesOf(schema.properties).map(([name, child]) =>
      propertyRule(name, child, required.includes(name), place, toQuery),
    ),
  );
  const isImplied = (name: string) => {
    const operators = getField(properties, pathTo(place, name)) as Document | undefined;
    return operators?.$type !== undefined || operators?.$in?.includes(null) === false;
  };
  const dependencies = entriesOf(schema.dependencies).map(([name, needs]) => {
    if (!isAddressable(name)) return unaddressable(place, "dependencies", name, name);
    const consequence = Array.isArray(needs)
      ? and(...needs.map((needed) => present(needed, "dependencies")))
      : toQuery(needs, { ...within(place, "dependencies", name), types: ["object"] });
    return or({ [pathTo(place, name)]: { $exists: false } }, consequence);
  });
  return and(
    properties,
    ...required.filter((name) => !isImplied(name)).map((name) => present(name, "required")),
    ...dependencies,
    ...unexpressedRules(schema, place),
  );
}
