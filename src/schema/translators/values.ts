import { equalityKey } from "../../mongo/bson/compare.js";
import { compareNumbers } from "../../mongo/bson/numbers.js";
import { isNumeric } from "../../mongo/bson/type.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import { checked, NOTHING, type Translator, unchanged } from "./translator.js";

function withoutRepeats(values: readonly unknown[]): unknown[] {
  const byKey = new Map<string, unknown>();
  for (const value of values) {
    const key = equalityKey(typeof value === "string" ? value : valueAsSent(value));
    if (!byKey.has(key)) byKey.set(key, value);
  }
  return [...byKey.values()];
}

const enumeration: Translator = {
  keywords: ["enum"],
  translate(site) {
    const values: unknown = site.schema.enum;
    if (!Array.isArray(values)) return [checked(site, "enum", values)];
    return [["enum", values.length === 0 ? NOTHING : { enum: withoutRepeats(values) }]];
  },
};

const constant: Translator = { keywords: ["const"], translate: ({ schema }) => [["const", { enum: [schema.const] }]] };

/** From draft 6 on, an exclusive bound is a number of its own. The server has draft 4's flag. */
function bound(name: string, exclusiveName: string, tighter: 1 | -1): Translator {
  return {
    keywords: [name, exclusiveName],
    translate(site) {
      const { [name]: limit, [exclusiveName]: exclusive } = site.schema;
      const inclusive = checked(site, name, limit);
      if (!isNumeric(exclusive)) {
        if (exclusive === undefined || exclusive === false) return [inclusive];
        const flag = checked(site, exclusiveName, exclusive);
        return [name in inclusive ? { ...inclusive, ...flag } : {}];
      }
      if (name in inclusive && compareNumbers(limit, exclusive) * tighter > 0) return [inclusive];
      return [[exclusiveName, { [name]: exclusive, [exclusiveName]: true }]];
    },
  };
}

export const valueTranslators = [
  enumeration,
  constant,
  bound("minimum", "exclusiveMinimum", 1),
  bound("maximum", "exclusiveMaximum", -1),
  unchanged("multipleOf"),
];
