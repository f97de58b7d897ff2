import type { Document } from "mongodb";
import { mapFields } from "../../mongo/bson/fields.js";
import { literal, quoted } from "../../mongo/bson/literal.js";
import { isDocument } from "../../mongo/bson/type.js";
import { conjoin } from "../conjoin.js";
import { exactly, namePattern } from "../name-patterns.js";
import { readPattern } from "./strings.js";
import type { Site, Translator } from "./translator.js";
import { checked, childOrFlag, unchanged } from "./translator.js";

const EMPTY_NAME = {
  message: "has a property with an empty name, which crashes some MongoDB servers",
  suggestion: 'match that name with patternProperties: { "^$": … }',
};

function entriesOf(site: Site, keyword: string): [string, unknown][] {
  const operand: unknown = site.schema[keyword];
  if (isDocument(operand)) return Object.entries(operand).filter(([, value]) => value !== undefined);
  if (operand !== undefined) site.refuse(keyword, `is ${literal(operand, 60)}`, "it must be an object");
  return [];
}

function warnOfDots(site: Site, keyword: string, names: readonly unknown[]): void {
  for (const name of names.filter((one) => typeof one === "string" && one.includes("."))) {
    site.warn(
      keyword,
      `names ${quoted(String(name))}, which MongoDB reads as a path into nested documents and not as one field`,
    );
  }
}

const properties: Translator = {
  keywords: ["properties", "patternProperties", "additionalProperties"],
  translate(site) {
    const { schema } = site;
    const translated: Document = {};
    const named = new Map(entriesOf(site, "properties"));
    const hasEmptyName = named.delete("");
    if (hasEmptyName) site.refuse("properties", EMPTY_NAME.message, EMPTY_NAME.suggestion);
    warnOfDots(site, "properties", [...named.keys()]);
    if (schema.properties)
      translated.properties = mapFields(Object.fromEntries(named), (child) => site.child("properties", child));

    const byPattern = new Map<string, Document>();
    for (const [source, child] of entriesOf(site, "patternProperties")) {
      const pattern = namePattern(readPattern(site, source));
      byPattern.set(pattern, conjoin([byPattern.get(pattern) ?? {}, site.child("patternProperties", child)]));
    }
    // A field whose rule was dropped is still no additional one.
    if (hasEmptyName && schema.additionalProperties !== undefined)
      byPattern.set(exactly(""), byPattern.get(exactly("")) ?? {});
    if (byPattern.size > 0) translated.patternProperties = Object.fromEntries(byPattern);
    if (schema.additionalProperties !== undefined)
      translated.additionalProperties = childOrFlag(site, "additionalProperties");
    return [translated];
  },
};

/** A list of names without its repeats, or nothing if it is empty. */
function namesIn(site: Site, keyword: string, list: unknown): string[] | undefined {
  if (Array.isArray(list) && list.length === 0) return undefined;
  const { required } = checked(site, "required", Array.isArray(list) ? [...new Set(list)] : list, keyword);
  warnOfDots(site, keyword, required ?? []);
  return required;
}

const required: Translator = {
  keywords: ["required"],
  translate(site) {
    if (typeof site.schema.required === "boolean") {
      site.refuse("required", "is a boolean", "list the field's name under required in the schema around it");
      return [];
    }
    const names = namesIn(site, "required", site.schema.required);
    return names ? [{ required: names }] : [];
  },
};

const dependencies = (keyword: string): Translator => ({
  keywords: [keyword],
  translate(site) {
    const entries = entriesOf(site, keyword).flatMap(([trigger, dependency]) => {
      warnOfDots(site, keyword, [trigger]);
      const translated = Array.isArray(dependency)
        ? namesIn(site, keyword, dependency)
        : site.child(keyword, dependency);
      return translated ? [[trigger, translated]] : [];
    });
    return entries.length > 0 ? [[keyword, { dependencies: Object.fromEntries(entries) }]] : [];
  },
});

export const objectTranslators = [
  required,
  properties,
  unchanged("minProperties"),
  unchanged("maxProperties"),
  ...["dependencies", "dependentRequired", "dependentSchemas"].map(dependencies),
];
