import { isRegExp } from "node:util/types";
import type { BSONRegExp, Document } from "mongodb";
import { getField } from "../../mongo/bson/fields.js";
import { literal } from "../../mongo/bson/literal.js";
import { isDocument, typeOf } from "../../mongo/bson/type.js";
import { translateRegExp, translateStandardPattern } from "../ecmascript/pattern.js";
import { FORMATS, withoutAllowance } from "../formats.js";
import { nearestName } from "../nearest-name.js";
import { portablePattern } from "../portable-pattern.js";
import { BSON_TYPES } from "../server-grammar.js";
import type { Site, Translator } from "./translator.js";
import { checked, unchanged } from "./translator.js";

/** A pattern that the schema gives as text, for the server. */
export const readPattern = ({ graph }: Site, source: string): string =>
  graph.isStandard ? translateStandardPattern(source) : portablePattern(source);

function regExpRule(site: Site, keyword: string, source: string, flags: string): Document {
  const { pattern, allowance, loss } = translateRegExp(source, flags);
  if (loss) site.lose(keyword, loss);
  if (pattern === undefined) return {};
  return allowance ? { anyOf: [{ pattern }, allowance] } : { pattern };
}

/** A `BSONRegExp` is PCRE's, which takes flags inside the pattern. */
function patternRule(site: Site, pattern: unknown): Document {
  if (isRegExp(pattern)) return regExpRule(site, "pattern", pattern.source, pattern.flags);
  if (typeof pattern === "string") return checked(site, "pattern", readPattern(site, pattern));
  if (typeOf(pattern) !== "regex") return checked(site, "pattern", pattern);
  const { pattern: source, options } = pattern as BSONRegExp;
  const kept = options.replace(/[^imsx]/g, "");
  return { pattern: `${kept && `(?${kept})`}${portablePattern(source)}` };
}

/** TypeBox's `Type.RegExp` stands for a string that matches. */
export const isTypeBoxRegExp = ({ type, source }: Document): boolean => type === "RegExp" && typeof source === "string";

/** OpenAPI's formats. Those that say how to show or hold a value restrict nothing. */
const OPENAPI_FORMATS: ReadonlyMap<string, Document | true> = new Map<string, Document | true>([
  ["int32", { minimum: -(2 ** 31), maximum: 2 ** 31 - 1 }],
  ...["int64", "float", "double", "password", "binary"].map((name): [string, true] => [name, true]),
]);

/** What the schema's `format` stands for. `true` is no rule at all. */
export function formatRule({ schema, options }: Site): Document | true | undefined {
  const name = String(schema.format);
  const given = schema.format === undefined ? undefined : getField(options.formats ?? {}, name);
  const known = FORMATS.get(name);
  const builtIn = known ? { pattern: known.pattern } : OPENAPI_FORMATS.get(name);
  if (given === undefined) return builtIn;
  if (isDocument(given) && given.format === name) {
    // A replacement that names its own format adds to the built-in one.
    const { format: _format, ...added } = given;
    if (Object.keys(added).length === 0) return builtIn;
    return { ...added, allOf: [builtIn ?? true, added.allOf ?? []].flat() };
  }
  if (given === true || isDocument(given)) return given;
  return BSON_TYPES.includes(given as string) ? { bsonType: given } : { pattern: given };
}

/** Generators write `date-time` for a JavaScript `Date`. Whoever names the format in the options has chosen. */
function refusesDates({ schema, options, graph }: Site): boolean {
  const types: unknown[] = [schema.bsonType ?? schema.type ?? []].flat();
  const isChosen = getField(options.formats ?? {}, "date-time") !== undefined;
  const isText = types.includes("string") && !types.includes("date");
  return schema.format === "date-time" && isText && !isChosen && graph.side === "mongodb";
}

const format: Translator = {
  keywords: ["format"],
  translate(site) {
    const { schema } = site;
    const rule = formatRule(site);
    if (refusesDates(site))
      site.warn(
        "format",
        '"date-time" is text, so every Date is refused',
        'to store dates, give formats: { "date-time": "date" }, or --format date-time=date',
      );
    if (isDocument(rule)) {
      // Where the schema has a type, the format's type takes the place of "string" in it.
      const { type: _type, bsonType: _bsonType, ...rest } = rule;
      return [["format", site.adopt("format", (schema.type ?? schema.bsonType) ? rest : rule)]];
    }
    // Generators such as Zod spell out a format of their own in the pattern beside it, or in several under allOf.
    const beside: unknown[] = [schema, schema.allOf].flat();
    const hasPattern = (part: Document) => (withoutAllowance(part.anyOf) ?? part).pattern !== undefined;
    if (rule === true || beside.filter(isDocument).some(hasPattern)) return [];
    const meant = nearestName(String(schema.format), FORMATS.keys());
    const suggestion = meant ? `did you mean "${meant}"?` : "give a pattern for it, here or in the formats option";
    site.refuse("format", `${literal(schema.format, 60)} is not a format with a known pattern`, suggestion);
    return [];
  },
};

const pattern: Translator = {
  keywords: ["pattern"],
  translate: (site) => [["pattern", patternRule(site, site.schema.pattern)]],
};

const typeBoxRegExp: Translator = {
  keywords: ["type"],
  translate: (site) =>
    isTypeBoxRegExp(site.schema)
      ? [regExpRule(site, "source", site.schema.source, String(site.schema.flags ?? ""))]
      : [],
};

export const stringTranslators = [unchanged("minLength"), unchanged("maxLength"), pattern, format, typeBoxRegExp];
