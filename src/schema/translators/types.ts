import type { Document } from "mongodb";
import { literal } from "../../mongo/bson/literal.js";
import { isDocument, NUMBER_TYPES } from "../../mongo/bson/type.js";
import { nearestName } from "../nearest-name.js";
import { BSON_TYPES } from "../server-grammar.js";
import { foreignType } from "../type-names.js";
import { formatRule, isTypeBoxRegExp } from "./strings.js";
import type { Site, Translator } from "./translator.js";

/** The last three are what TypeBox writes for JavaScript's own types. */
const OTHER_NAMES: ReadonlyMap<unknown, string> = new Map([
  ["boolean", "bool"],
  ["Date", "date"],
  ["Uint8Array", "binData"],
  ["bigint", "long"],
]);

export function builtInType(name: unknown): string | undefined {
  return (
    OTHER_NAMES.get(name) ?? (name === "integer" || BSON_TYPES.includes(name as string) ? (name as string) : undefined)
  );
}

const isNumberName = (name: string) => name === "number" || (NUMBER_TYPES as readonly string[]).includes(name);
const anyOf = (branches: Document[]): Document => (branches.length > 1 ? { anyOf: branches } : (branches[0] ?? {}));

/** `integer` is any whole number: the driver sends a large one, such as `Date.now()`, as a double. */
export function typeSchema(types: readonly string[], isWholeAnyway = false): Document {
  const bsonType = (names: string[]) => ({ bsonType: new Set(names).size === 1 ? names[0] : [...new Set(names)] });
  const others = types.filter((name) => name !== "integer");
  if (others.length === types.length || others.includes("number")) return bsonType(others);
  if (others.some(isNumberName)) return { anyOf: [typeSchema(["integer"]), bsonType(others)] };
  return {
    ...bsonType(types.map((name) => (name === "integer" ? "number" : name))),
    ...(isWholeAnyway ? {} : { multipleOf: 1 }),
  };
}

/** The words about a schema are about the whole choice. */
export function orNull({ title, description, ...rules }: Document): Document {
  const otherError: unknown = rules.errorMessage?._;
  return {
    ...(title !== undefined && { title }),
    ...(description !== undefined && { description }),
    anyOf: [rules, { bsonType: "null" }],
    ...(otherError !== undefined && { errorMessage: { _: otherError } }),
  };
}

/** Sorts the names under a keyword into built-in types and the schemas of definitions. */
function readNames(site: Site, keyword: string): { types: string[]; defined: Document[] } | undefined {
  const { schema, graph } = site;
  if (schema[keyword] === undefined) return undefined;
  const names: unknown[] = keyword === "type" && isTypeBoxRegExp(schema) ? ["string"] : [schema[keyword]].flat();
  const definitionOf = (name: unknown) => (typeof name === "string" ? graph.definition(name, schema) : undefined);
  // A definition may take one of TypeBox's names, and none of the server's.
  const isDefined = (name: unknown) =>
    definitionOf(name) !== undefined && (!builtInType(name) || /^[A-Z]/.test(String(name)));
  const unknown = names.filter((name) => !builtInType(name) && !isDefined(name));
  for (const name of unknown) {
    const meant =
      nearestName(String(name), graph.definitionNames(schema)) ??
      foreignType(name) ??
      nearestName(String(name), [...BSON_TYPES, "integer", "boolean"]);
    site.refuse(
      keyword,
      `${literal(name, 60)} is neither a type nor a definition`,
      meant ? `did you mean "${meant}"?` : "name a JSON type, a BSON type or a definition",
    );
  }
  if (names.length === 0) site.refuse(keyword, "is an empty list", "name at least one type");
  if (names.length === 0 || unknown.length > 0) return undefined;
  return {
    types: names.filter((name) => !isDefined(name)).flatMap((name) => builtInType(name) ?? []),
    defined: names.filter(isDefined).map((name) => site.follow(keyword, definitionOf(name) ?? true)),
  };
}

/** The narrower of two names, where one includes the other. */
function narrower(left: string, right: string): string[] {
  if (left === right) return [left];
  if (!(isNumberName(left) || left === "integer") || !(isNumberName(right) || right === "integer")) return [];
  if (left === "number" || right === "number") return [left === "number" ? right : left];
  return left === "integer" || right === "integer" ? [left === "integer" ? right : left] : [];
}

export const typeTranslator: Translator = {
  keywords: ["type", "bsonType"],
  translate(site) {
    const { schema } = site;
    const [byType, byBsonType] = [readNames(site, "type"), readNames(site, "bsonType")];
    const names = byType ?? byBsonType;
    if (!names) return [];
    let { types } = names;
    if (byType && byBsonType) {
      types = byType.types.flatMap((left) => byBsonType.types.flatMap((right) => narrower(left, right)));
      if (types.length === 0 || byType.defined.length + byBsonType.defined.length > 0) {
        site.refuse("type", "contradicts the bsonType beside it", "keep one of the two");
        types = byBsonType.types;
      }
    }

    const override = formatRule(site);
    const overridingTypes: unknown[] = isDocument(override) ? [override.bsonType ?? override.type ?? []].flat() : [];
    if (overridingTypes.length > 0) {
      // A format is about strings, unless the schema has none, as with OpenAPI's int64.
      const kept = types.filter((name) => (types.includes("string") ? name !== "string" : name === "null"));
      const defined = overridingTypes.filter((name) => !builtInType(name));
      if (kept.length === types.length) {
        if (names.defined.length > 0)
          site.warn("format", "has a type in the formats option, which does not replace a definition");
      } else {
        if (defined.length > 0) names.defined.push(site.adopt("format", { type: defined }));
        types = [...overridingTypes.flatMap((name) => builtInType(name) ?? []), ...kept];
      }
    }
    if (schema.nullable === true) types = [...types, "null"];
    const isWholeAnyway = Number.isInteger(schema.multipleOf);
    const builtIn = types.length > 0 ? [typeSchema(types, isWholeAnyway)] : [];
    return [[byType ? "type" : "bsonType", anyOf([...names.defined, ...builtIn])]];
  },
};
