// Hints for a field or a value whose name is missing, not allowed, or misspelt.

import { type EnclosingSchema, listValueSchemas } from "../../check/schema-trail.js";
import { getSteps, isMissingField, isQueryRule, type Violation } from "../../check/violation.js";
import { valueAt } from "../../mongo/bson/fields.js";
import { quoted } from "../../mongo/bson/literal.js";
import { isDocument, typeOf } from "../../mongo/bson/type.js";
import { nearestName } from "../../schema/nearest-name.js";
import { memoize } from "../../util/memoize.js";
import { eitherOf, listDocumentNames, patternText } from "../wording/phrases.js";
import { type Hint, listNamedValues } from "./hint.js";

const listDeclaredNames = memoize((trail: readonly EnclosingSchema[]): ReadonlySet<string> => {
  const schemas = listValueSchemas(trail);
  return new Set(schemas.flatMap(({ properties = {}, required = [] }) => [...Object.keys(properties), ...required]));
});

/** Comparing every name with every other would be quadratic in a document of very many fields. */
const MOST_NAMES_COMPARED = 500;

const ADDED_BY_MONGOOSE: ReadonlyMap<unknown, string> = new Map([
  ["__v", "Mongoose adds __v; list it in properties, or set versionKey: false"],
  ["__t", "Mongoose adds __t to the documents of a discriminator; list it in properties"],
  ["_id", "Mongoose gives each subdocument an _id; list it in properties, or set _id: false on the subschema"],
]);

export const undeclaredId: Hint = ({ keyword, field, steps }) => {
  if (keyword !== "additionalProperties" || field !== "_id" || steps.length > 0) return undefined;
  return "every document has an _id; list it in properties, as _id: {}";
};

export const addedByMongoose: Hint = ({ keyword, field = "", value }, { audience }) => {
  if (keyword !== "additionalProperties" || audience === "other") return undefined;
  const isTimestamp = /^(?:created|updated)At$/.test(field) && typeOf(valueAt(value, [field])) === "date";
  if (!isTimestamp) return ADDED_BY_MONGOOSE.get(field);
  return "Mongoose's timestamps option adds createdAt and updatedAt; list both in properties, as dates";
};

/** For an extra field: the declared field of which it may be a misspelling. */
export function findIntendedField({ keyword, field, value, schema }: Violation): string | undefined {
  if (keyword !== "additionalProperties" || field === undefined) return undefined;
  const isUnused = (name: string) => !isDocument(value) || !Object.hasOwn(value, name);
  return nearestName(field, Object.keys(schema?.properties ?? {}).filter(isUnused));
}

export const misspeltExtraField: Hint = (violation, { hidesName }) => {
  const meant = findIntendedField(violation);
  if (!meant || hidesName(violation.field ?? "")) return undefined;
  return `did you mean ${quoted(meant)}?`;
};

/** `propertyNames` is stored as patterns, and without them nothing would tell what is wrong with the name. */
export const namePatterns: Hint = ({ keyword, field = "", schema }, { hidesName }) => {
  if (keyword !== "additionalProperties") return undefined;
  const patterns = Object.keys(schema?.patternProperties ?? {});
  if (patterns.length === 0) return undefined;
  // A pattern such as `^day\z` allows just one name.
  const compared = patterns.slice(0, MOST_NAMES_COMPARED);
  const exactNames = compared.flatMap((pattern) => /^\^([\w -]+)\\z$/.exec(pattern)?.[1] ?? []);
  const meant = nearestName(field, exactNames);
  if (meant && !hidesName(field)) return `did you mean ${quoted(meant)}?`;
  if (patterns.length > 3) return undefined;
  const listed = eitherOf(patterns.map((pattern) => patternText(pattern, 60)));
  const declaresFields = Object.keys(schema?.properties ?? {}).length > 0;
  return `${declaresFields ? "other " : ""}field names here must match ${listed}`;
};

/** For a missing field: the undeclared field of the document that may be a misspelling of it. */
export function findMisspeltField(violation: Violation, trail: readonly EnclosingSchema[]): string | undefined {
  const { keyword, field, value, schema } = violation;
  if (keyword !== "required" || field === undefined || !isDocument(value)) return undefined;
  // In a closed schema the misspelt field has an issue of its own.
  if (schema?.additionalProperties === false) return undefined;
  const declared = listDeclaredNames(trail);
  const compared = listDocumentNames(value).slice(0, MOST_NAMES_COMPARED + declared.size);
  const undeclared = compared.filter((name) => name !== "_id" && !declared.has(name));
  return nearestName(field, undeclared);
}

export const misspeltMissingField: Hint = (violation, { trail, hidesName }) => {
  const given = findMisspeltField(violation, trail);
  if (!given || hidesName(given)) return undefined;
  return `the document has ${quoted(given)}; did you mean ${quoted(violation.field ?? "")}?`;
};

export const idWithoutUnderscore: Hint = (violation, { write }) => {
  const steps = getSteps(violation);
  if (steps.at(-1) !== "id" || !isMissingField(violation)) return undefined;
  const hasId = steps.length === 1 || valueAt(violation.value, ["_id"]) !== undefined;
  const wasRemoved = !write.upserted && write.previousAt?.(steps) !== undefined;
  if (!hasId || wasRemoved) return undefined;
  return 'the document has "_id", which does not count as "id"; set id too, or rename it to _id in the schema';
};

export const misspeltValue: Hint = (violation, { hidden }) => {
  const { keyword, value } = violation;
  if (hidden || typeof value !== "string") return undefined;
  if (isQueryRule(violation) && keyword !== "$in") return undefined;
  const allowed = listNamedValues(violation).slice(0, MOST_NAMES_COMPARED);
  const texts = allowed.filter((one) => typeof one === "string");
  const meant = nearestName(value, texts);
  return meant && `did you mean ${quoted(meant)}?`;
};
