import { quoted } from "../../bson/literal.js";
import { isDocument } from "../../bson/type.js";
import { nearestName } from "../../schema/nearest-name.js";
import { type Stop, schemasOfValue } from "../schema-trail.js";
import type { Hint } from "./hint.js";

const declaredNames = (trail: readonly Stop[]) =>
  schemasOfValue(trail).flatMap((schema) => [...Object.keys(schema.properties ?? {}), ...(schema.required ?? [])]);

/** Comparing every name with every other would be quadratic in a document of very many fields. */
const MOST_NAMES_COMPARED = 500;

export const addedField: Hint = ({ keyword, field, steps }) => {
  if (keyword !== "additionalProperties") return undefined;
  if (field === "__v") return "Mongoose adds __v; list it in properties, or set versionKey: false";
  if (field !== "_id") return undefined;
  return steps.length === 0
    ? "every document has an _id; list it in properties, as _id: {}"
    : "Mongoose gives each subdocument an _id; list it in properties, or set _id: false on the subschema";
};

export const misspeltExtraField: Hint = ({ keyword, field, value, schema }) => {
  if (keyword !== "additionalProperties" || field === undefined) return undefined;
  const unused = Object.keys(schema?.properties ?? {}).filter(
    (name) => !isDocument(value) || !Object.hasOwn(value, name),
  );
  const meant = nearestName(field, unused);
  return meant && `did you mean ${quoted(meant)}?`;
};

export const misspeltMissingField: Hint = ({ keyword, field, value, schema }, { trail }) => {
  // In a closed schema the misspelt field has an issue of its own, which carries the hint.
  if (keyword !== "required" || field === undefined || !isDocument(value) || schema?.additionalProperties === false) {
    return undefined;
  }
  const declared = new Set(declaredNames(trail));
  const undeclared = Object.keys(value).filter((name) => name !== "_id" && !declared.has(name));
  const given = nearestName(field, undeclared.slice(0, MOST_NAMES_COMPARED));
  return given && `the document has ${quoted(given)}; did you mean ${quoted(field)}?`;
};

export const misspeltValue: Hint = ({ keyword, operand, value }, { hidden }) => {
  if ((keyword !== "enum" && keyword !== "$in") || hidden || typeof value !== "string" || !Array.isArray(operand)) {
    return undefined;
  }
  const meant = nearestName(
    value,
    operand.slice(0, MOST_NAMES_COMPARED).filter((allowed) => typeof allowed === "string"),
  );
  return meant && `did you mean ${quoted(meant)}?`;
};
