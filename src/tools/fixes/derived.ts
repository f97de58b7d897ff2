import type { Document } from "mongodb";
import { findTrail } from "../../check/schema-trail.js";
import { isQueryRule, type Violation } from "../../check/violation.js";
import { listNamedValues, wantedTypes } from "../../messages/hints/hint.js";
import { findIntendedField, findMisspeltField } from "../../messages/hints/names.js";
import { listMendingConversions } from "../../messages/hints/types.js";
import { type Steps, valueAt } from "../../mongo/bson/fields.js";
import { isDocument, isNumeric, typeOf } from "../../mongo/bson/type.js";
import type { Fix } from "./fix.js";

// The fixes that follow from the validator. The document is checked again after each, so a wrong one is found out.

/** The place of the value that broke the rule. A dotted name may have reached it through an array. */
export function locateValue({ steps, value, fields, field }: Violation, document: Document): Steps | undefined {
  if (value === undefined || field !== undefined) return undefined;
  const place = fields?.get(steps.join("."))?.[0]?.steps ?? steps;
  return place.length > 0 && Object.is(valueAt(document, place), value) ? place : undefined;
}

export function findConversion(violation: Violation, document: Document, grade: "lossless" | "guess"): Fix | undefined {
  const steps = locateValue(violation, document);
  if (!steps) return undefined;
  for (const { conversion, value } of listMendingConversions(violation)) {
    const actualGrade = conversion.grade ? conversion.grade(violation.value as never, value) : "lossless";
    if (actualGrade === grade) return { grade, steps, value };
  }
  return undefined;
}

function guessLetterCase(violation: Violation): string | undefined {
  const { value, keyword } = violation;
  if (typeof value !== "string" || /^\$[gl]te?$/.test(keyword)) return undefined;
  const alike = new Set(
    listNamedValues(violation).filter((one) => typeof one === "string" && one.toLowerCase() === value.toLowerCase()),
  );
  return alike.size === 1 ? ([...alike][0] as string) : undefined;
}

/** The digits of a number that stands where text is wanted. A double beyond these bounds prints with an exponent, or has lost digits. */
export function printNumberAsText(violation: Violation): string | undefined {
  const { value } = violation;
  if (!isNumeric(value)) return undefined;
  const text = String(value);
  const isExact = typeOf(value) !== "double" || Math.abs(Number(value)) <= Number.MAX_SAFE_INTEGER;
  const isWanted = wantedTypes(violation).includes("string") || listNamedValues(violation).includes(text);
  return isWanted && isExact && /^-?\d+(?:\.\d+)?$/.test(text) ? text : undefined;
}

function guessRename(violation: Violation, document: Document, validator: Document): Fix | undefined {
  const { field, steps, keyword, location } = violation;
  if (field === undefined || isQueryRule(violation) || valueAt(document, steps) !== violation.value) return undefined;
  const isMissing = keyword === "required";
  const from = isMissing ? findMisspeltField(violation, findTrail(validator, location)) : field;
  const to = isMissing ? field : findIntendedField(violation);
  if (from === undefined || to === undefined) return undefined;
  return { grade: "guess", steps: [...steps, from], to: [...steps, to] };
}

function guessValue(violation: Violation, document: Document): unknown {
  const converted =
    guessLetterCase(violation) ?? findConversion(violation, document, "guess")?.value ?? printNumberAsText(violation);
  if (converted !== undefined) return converted;
  const { value } = violation;
  return !Array.isArray(value) && wantedTypes(violation).includes("array") ? [value] : undefined;
}

export function guessFix(violation: Violation, document: Document, validator: Document): Fix | undefined {
  const steps = locateValue(violation, document);
  if (!steps) return guessRename(violation, document, validator);
  if (violation.value === null) {
    // A null field is removed. A null item stays, as removing it would move the others.
    return isDocument(valueAt(document, steps.slice(0, -1))) ? { grade: "guess", steps } : undefined;
  }
  const value = guessValue(violation, document);
  return value === undefined ? undefined : { grade: "guess", steps, value };
}
