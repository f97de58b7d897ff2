import type { Document } from "mongodb";
import { type EnclosingSchema, listValueSchemas } from "../../check/schema-trail.js";
import { isMissingField, isQueryRule, stepsOf, type Violation } from "../../check/violation.js";
import { quoted } from "../../mongo/bson/literal.js";
import { valueAt } from "../../mongo/bson/paths.js";
import { isDocument, typeOf } from "../../mongo/bson/type.js";
import { nearestName } from "../../schema/nearest-name.js";
import { eitherOf, listDocumentNames, patternText } from "../wording/phrases.js";
import { type Hint, listNamedValues } from "./hint.js";

const namesByTrail = new WeakMap<readonly EnclosingSchema[], ReadonlySet<string>>();

function listDeclaredNames(trail: readonly EnclosingSchema[]): ReadonlySet<string> {
  const declaredIn = (schema: Document): string[] => [
    ...Object.keys(schema.properties ?? {}),
    ...(schema.required ?? []),
  ];
  const names = namesByTrail.get(trail) ?? new Set(listValueSchemas(trail).flatMap(declaredIn));
  namesByTrail.set(trail, names);
  return names;
}

/** Comparing every name with every other would be quadratic in a document of very many fields. */
const MOST_NAMES_COMPARED = 500;

const ADDED_BY_MONGOOSE: ReadonlyMap<unknown, string> = new Map([
  ["__v", "Mongoose adds __v; list it in properties, or set versionKey: false"],
  ["__t", "Mongoose adds __t to the documents of a discriminator; list it in properties"],
  ["_id", "Mongoose gives each subdocument an _id; list it in properties, or set _id: false on the subschema"],
]);

export const undeclaredId: Hint = ({ keyword, field, steps }) =>
  keyword === "additionalProperties" && field === "_id" && steps.length === 0
    ? "every document has an _id; list it in properties, as _id: {}"
    : undefined;

export const addedByMongoose: Hint = ({ keyword, field = "", value }, { audience }) => {
  if (keyword !== "additionalProperties" || audience === "other") return undefined;
  const isTimestamp = /^(?:created|updated)At$/.test(field) && typeOf(valueAt(value, [field])) === "date";
  return isTimestamp
    ? "Mongoose's timestamps option adds createdAt and updatedAt; list both in properties, as dates"
    : ADDED_BY_MONGOOSE.get(field);
};

/** For an extra field: the declared one that it may be a slip for. */
export function findIntendedField({ keyword, field, value, schema }: Violation): string | undefined {
  if (keyword !== "additionalProperties" || field === undefined) return undefined;
  const unused = Object.keys(schema?.properties ?? {}).filter(
    (name) => !isDocument(value) || !Object.hasOwn(value, name),
  );
  return nearestName(field, unused);
}

export const misspeltExtraField: Hint = (violation, { hidesName }) => {
  const meant = findIntendedField(violation);
  return meant && !hidesName(violation.field ?? "") ? `did you mean ${quoted(meant)}?` : undefined;
};

/** `propertyNames` is stored as patterns, and without them nothing would tell what is wrong with the name. */
export const namePatterns: Hint = ({ keyword, field = "", schema }, { hidesName }) => {
  if (keyword !== "additionalProperties") return undefined;
  const patterns = Object.keys(schema?.patternProperties ?? {});
  if (patterns.length === 0) return undefined;
  const exactNames = patterns
    .slice(0, MOST_NAMES_COMPARED)
    .flatMap((pattern) => /^\^([\w -]+)\\z$/.exec(pattern)?.[1] ?? []);
  const meant = nearestName(field, exactNames);
  if (meant && !hidesName(field)) return `did you mean ${quoted(meant)}?`;
  if (patterns.length > 3) return undefined;
  const listed = eitherOf(patterns.map((pattern) => patternText(pattern, 60)));
  return `${Object.keys(schema?.properties ?? {}).length > 0 ? "other " : ""}field names here must match ${listed}`;
};

/** For a missing field: the undeclared one that may be a slip for it. */
export function findMisspeltField(
  { keyword, field, value, schema }: Violation,
  trail: readonly EnclosingSchema[],
): string | undefined {
  // In a closed schema the misspelt field has an issue of its own.
  if (keyword !== "required" || field === undefined || !isDocument(value) || schema?.additionalProperties === false)
    return undefined;
  const declared = listDeclaredNames(trail);
  const compared = listDocumentNames(value).slice(0, MOST_NAMES_COMPARED + declared.size);
  return nearestName(
    field,
    compared.filter((name) => name !== "_id" && !declared.has(name)),
  );
}

export const misspeltMissingField: Hint = (violation, { trail, hidesName }) => {
  const given = findMisspeltField(violation, trail);
  return given && !hidesName(given)
    ? `the document has ${quoted(given)}; did you mean ${quoted(violation.field ?? "")}?`
    : undefined;
};

export const idWithoutUnderscore: Hint = (violation, { write }) => {
  const steps = stepsOf(violation);
  if (steps.at(-1) !== "id" || !isMissingField(violation)) return undefined;
  const hasId = steps.length === 1 || valueAt(violation.value, ["_id"]) !== undefined;
  const wasRemoved = !write.upserted && write.previousAt?.(steps) !== undefined;
  if (!hasId || wasRemoved) return undefined;
  return 'the document has "_id", which does not count as "id"; set id too, or rename it to _id in the schema';
};

export const misspeltValue: Hint = (violation, { hidden }) => {
  const { keyword, value } = violation;
  if (hidden || typeof value !== "string" || (isQueryRule(violation) && keyword !== "$in")) return undefined;
  const meant = nearestName(
    value,
    listNamedValues(violation)
      .slice(0, MOST_NAMES_COMPARED)
      .filter((allowed) => typeof allowed === "string"),
  );
  return meant && `did you mean ${quoted(meant)}?`;
};
