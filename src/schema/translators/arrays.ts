import type { Document } from "mongodb";
import { toNumber } from "../../mongo/bson/numbers.js";
import { checked, childList, childOrFlag, NOT_NEGATABLE, NOTHING, type Translator, unchanged } from "./translator.js";

const items: Translator = {
  keywords: ["prefixItems", "items", "additionalItems"],
  translate(site) {
    const { schema } = site;
    const [tuple, rest] = schema.prefixItems === undefined ? ["items", "additionalItems"] : ["prefixItems", "items"];
    // Without a tuple, additionalItems means nothing.
    if (tuple === "items" && !Array.isArray(schema.items))
      return schema.items === undefined ? [] : [{ items: site.child("items", schema.items) }];
    const list = childList(site, tuple);
    if (!list) return [];
    return [
      [rest, { items: list, ...(schema[rest] === undefined ? {} : { additionalItems: childOrFlag(site, rest) }) }],
    ];
  },
};

const contains: Translator = {
  keywords: ["contains", "minContains", "maxContains"],
  translate(site) {
    const { schema } = site;
    if (schema.contains === undefined) return [];
    const [wanted, isExact] = site.measured(() => site.child("contains", schema.contains));
    const countOf = (keyword: string, fallback: number) =>
      toNumber(checked(site, "minItems", schema[keyword], keyword).minItems ?? fallback);
    const [least, most] = [countOf("minContains", 1), countOf("maxContains", Number.POSITIVE_INFINITY)];
    const part = (translated: Document): [string, Document] => ["contains", translated];
    if (least > most) return [part({ not: { bsonType: "array" } })];
    if (most === 0 && !isExact) {
      site.warn("contains", `${NOT_NEGATABLE}, so it is not checked at all`);
      return [];
    }
    if (most === 0) return [part({ items: { not: wanted } })];
    if (isExact && Object.keys(wanted).length === 0)
      return [part({ minItems: least, ...(Number.isFinite(most) && { maxItems: most }) })];

    const suggestion =
      "MongoDB can require at least one matching item, or none; count them in an $expr beside $jsonSchema";
    if (least > 1) site.refuse("minContains", "cannot be enforced", suggestion);
    if (Number.isFinite(most)) site.refuse("maxContains", "cannot be enforced", suggestion);
    return least === 0 ? [] : [part({ not: { bsonType: "array", items: wanted === NOTHING ? {} : { not: wanted } } })];
  },
};

export const arrayTranslators = [
  unchanged("minItems"),
  unchanged("maxItems"),
  unchanged("uniqueItems"),
  items,
  contains,
];
