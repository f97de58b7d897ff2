import { nearestName } from "../nearest-name.js";
import { arrayTranslators } from "./arrays.js";
import { logicTranslators } from "./logic.js";
import { objectTranslators } from "./objects.js";
import { propertyNames } from "./property-names.js";
import { isTypeBoxRegExp, stringTranslators } from "./strings.js";
import type { Site, Translator } from "./translator.js";
import { unchanged, unenforced } from "./translator.js";
import { typeTranslator } from "./types.js";
import { unevaluatedTranslators } from "./unevaluated.js";
import { valueTranslators } from "./values.js";

/** In the order in which their keywords are written out. */
export const TRANSLATORS: readonly Translator[] = [
  unchanged("title"),
  unchanged("description"),
  typeTranslator,
  ...valueTranslators,
  ...stringTranslators,
  ...arrayTranslators,
  ...objectTranslators,
  propertyNames,
  ...logicTranslators,
  ...unevaluatedTranslators,
  unenforced,
  unchanged("encrypt"),
  unchanged("encryptMetadata"),
];

/** The first three apply to a schema as a whole, so `Translation` handles them itself. */
export const KNOWN_KEYWORDS: ReadonlySet<string> = new Set([
  "$ref",
  "nullable",
  "errorMessage",
  ...TRANSLATORS.flatMap(({ keywords }) => keywords),
]);

const ANNOTATIONS: ReadonlySet<string> = new Set([
  ...["$schema", "$id", "id", "$anchor", "$dynamicAnchor", "$recursiveAnchor", "$vocabulary", "$comment"],
  ...["definitions", "$defs", "alt_definitions", "components"],
  ...["default", "examples", "example", "deprecated", "readOnly", "writeOnly", "markdownDescription"],
  ...["contentEncoding", "contentMediaType", "contentSchema", "discriminator", "externalDocs", "xml"],
  // What editors and form builders read: none is about the data.
  ...["deprecationMessage", "markdownDeprecationMessage", "enumDescriptions", "markdownEnumDescriptions"],
  ...["enumItemLabels", "enumNames", "enumDetails", "enumSortTexts", "defaultSnippets", "doNotSuggest"],
  ...["suggestSortText", "patternErrorMessage", "allowComments", "allowTrailingCommas", "completionDetail"],
  ...["htmlDescription", "javaType", "tsType", "tsEnumNames", "propertyOrder", "meta:enum"],
]);

/** Whether a keyword restricts nothing, so that dropping it keeps the meaning. */
export const isAnnotation = (keyword: string): boolean => ANNOTATIONS.has(keyword) || keyword.startsWith("x-");

function suggestionFor(keyword: string, { schema }: Site): string {
  if (keyword === "def" && typeof schema.def?.type === "string")
    return "a Zod schema is taken whole, and not as a part of a JSON Schema";
  if (keyword === "validator" && schema.validator?.$jsonSchema)
    return "pass the validator itself, not the options around it";
  const meant = nearestName(keyword, KNOWN_KEYWORDS);
  return meant ? `did you mean "${meant}"?` : "remove it, or move it under properties if it is a field";
}

export function refuseUnknownKeywords(site: Site): void {
  for (const keyword of Object.keys(site.schema)) {
    if (KNOWN_KEYWORDS.has(keyword) || isAnnotation(keyword)) continue;
    if ((keyword === "source" || keyword === "flags") && isTypeBoxRegExp(site.schema)) continue;
    site.refuse(keyword, "is not a known keyword", suggestionFor(keyword, site));
  }
}
