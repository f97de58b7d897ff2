import { arrayTranslators } from "./arrays.js";
import { logicTranslators } from "./logic.js";
import { objectTranslators } from "./objects.js";
import { unchanged } from "./plain.js";
import { propertyNames } from "./property-names.js";
import { stringTranslators } from "./strings.js";
import type { Translator } from "./translator.js";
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
]);

/** Whether a keyword restricts nothing, so that dropping it keeps the meaning. */
export const isAnnotation = (keyword: string): boolean => ANNOTATIONS.has(keyword) || keyword.startsWith("x-");
