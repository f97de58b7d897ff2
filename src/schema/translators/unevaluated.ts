import type { Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { conjoin } from "../conjoin.js";
import { exactly, namePattern } from "../name-patterns.js";
import { readPattern } from "./strings.js";
import { childOrFlag, NOTHING, type Site, type TranslatedPart, type Translator } from "./translator.js";

/** A schema that applies to the same value, and what must hold for its keywords to count as having evaluated it. */
interface Contributor {
  readonly schema: Document;
  readonly conditions: readonly (() => Document)[];
}

const MOST_CONTRIBUTORS = 1000;

function contributorsOf(site: Site, keyword: string): Contributor[] | undefined {
  const { graph } = site;
  const all: Contributor[] = [];
  const visit = (schema: unknown, conditions: Contributor["conditions"], around: readonly Document[]): boolean => {
    if (!isDocument(schema)) return true;
    if (around.includes(schema) || all.push({ schema, conditions }) > MOST_CONTRIBUTORS) return false;
    const target = graph.originOf(schema).reference === undefined ? undefined : graph.target(schema);
    // What a dropped reference would have evaluated is unknown.
    if (site.options.lossy && (typeof target === "string" || schema.$dynamicRef || schema.$recursiveRef)) return false;
    const holds = (child: unknown) => () => site.child(keyword, child);
    const fails = (child: unknown) => () => {
      const [condition, isExact] = site.measured(holds(child));
      return isExact ? { not: condition } : {};
    };
    const into = (child: unknown, ...more: (() => Document)[]) =>
      visit(child, [...conditions, ...more], [...around, schema]);
    const list = (name: string): unknown[] => (Array.isArray(schema[name]) ? schema[name] : []);
    const named = [schema.type]
      .flat()
      .map((name) => (typeof name === "string" ? graph.definition(name, schema) : undefined));
    const dependents = Object.entries({ ...schema.dependencies, ...schema.dependentSchemas });
    return [
      ...[...list("allOf"), target].map((child) => into(child)),
      ...[...list("anyOf"), ...list("oneOf"), ...named, schema.if].map((child) => into(child, holds(child))),
      schema.if === undefined || into(schema.then, holds(schema.if)),
      schema.if === undefined || into(schema.else, fails(schema.if)),
      ...dependents.map(([trigger, child]) => into(child, () => ({ required: [trigger] }))),
    ].every(Boolean);
  };
  return visit(site.schema, [], []) ? all : undefined;
}

const conditionOf = ({ conditions }: Contributor) => conjoin(conditions.map((condition) => condition()));
const isAlways = ({ conditions }: Contributor) => conditions.length === 0;
const orElse = (rule: Document, excuses: readonly Contributor[]) =>
  excuses.length === 0 ? rule : { anyOf: [rule, ...excuses.map(conditionOf)] };

function cannotEnforce(site: Site, keyword: string, alternative: string): TranslatedPart[] {
  site.refuse(keyword, "has a form that cannot be enforced", `use ${alternative} in one schema that lists them all`);
  return [];
}

function unevaluatedProperties(site: Site, contributors: Contributor[], rest: Document | false): TranslatedPart[] {
  const takesAll = ({ schema }: Contributor) =>
    schema.additionalProperties !== undefined || (schema !== site.schema && schema.unevaluatedProperties !== undefined);
  const namesOf = ({ schema }: Contributor) => Object.keys(schema.properties ?? {});
  const patternsOf = ({ schema }: Contributor) =>
    Object.keys(schema.patternProperties ?? {}).map((source) => namePattern(readPattern(site, source)));
  const [always, sometimes] = [contributors.filter(isAlways), contributors.filter((one) => !isAlways(one))];
  if (always.some(takesAll)) return [];
  const [names, patterns] = [new Set(always.flatMap(namesOf)), new Set(always.flatMap(patternsOf))];
  const occasional = new Set(sometimes.flatMap(namesOf).filter((name) => !names.has(name)));
  const mayOverlap = occasional.size > 0 && patterns.size > 0;
  if (mayOverlap || sometimes.flatMap(patternsOf).some((pattern) => !patterns.has(pattern)))
    return cannotEnforce(site, "unevaluatedProperties", "additionalProperties");

  const anything = (keys: Iterable<string>) =>
    Object.fromEntries([...keys].filter((key) => key !== "").map((key) => [key, {}]));
  const closed = {
    properties: anything([...names, ...occasional]),
    ...(patterns.size > 0 && { patternProperties: anything(patterns) }),
    additionalProperties: rest,
  };
  // A name that only some branches declare is allowed where one of those branches holds.
  const onOccasion = [...occasional].map((name) =>
    orElse(
      { patternProperties: { [exactly(name)]: rest || NOTHING } },
      sometimes.filter((one) => takesAll(one) || namesOf(one).includes(name)),
    ),
  );
  return [orElse(closed, sometimes.filter(takesAll)), ...onOccasion].map((rule) => ["unevaluatedProperties", rule]);
}

function unevaluatedItems(site: Site, contributors: Contributor[], rest: Document | false): TranslatedPart[] {
  const reach = ({ schema }: Contributor): number => {
    const tuple: unknown = schema.prefixItems ?? schema.items;
    const takesRest = Array.isArray(schema.items) ? schema.additionalItems !== undefined : schema.items !== undefined;
    if (takesRest || (schema !== site.schema && schema.unevaluatedItems !== undefined)) return Number.POSITIVE_INFINITY;
    return Array.isArray(tuple) ? tuple.length : 0;
  };
  const reached = Math.max(...contributors.filter(isAlways).map(reach));
  if (!Number.isFinite(reached)) return [];
  const containing = contributors.filter(({ schema }) => schema.contains !== undefined);
  if (!containing.every(isAlways)) return cannotEnforce(site, "unevaluatedItems", "prefixItems and items");
  const others =
    containing.length === 0
      ? rest
      : {
          anyOf: [...containing.map(({ schema }) => site.child("unevaluatedItems", schema.contains)), rest || NOTHING],
        };
  const from = (length: number): Document =>
    Number.isFinite(length) ? { items: Array.from({ length }, () => ({})), additionalItems: others } : {};
  const further = contributors
    .filter((one) => reach(one) > reached)
    .map((one) => conjoin([conditionOf(one), from(reach(one))]));
  return [["unevaluatedItems", further.length === 0 ? from(reached) : { anyOf: [from(reached), ...further] }]];
}

function unevaluated(keyword: string, translate: typeof unevaluatedItems): Translator {
  return {
    keywords: [keyword],
    translate(site) {
      const rest = childOrFlag(site, keyword);
      if (rest === true) return [];
      const contributors = contributorsOf(site, keyword);
      return contributors
        ? translate(site, contributors, rest)
        : cannotEnforce(site, keyword, "additionalProperties or items");
    },
  };
}

export const unevaluatedTranslators = [
  unevaluated("unevaluatedProperties", unevaluatedProperties),
  unevaluated("unevaluatedItems", unevaluatedItems),
];
