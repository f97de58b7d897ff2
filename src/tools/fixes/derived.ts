import type { Document } from "mongodb";
import { findTrail } from "../../check/schema-trail.js";
import { isQueryRule, type Violation } from "../../check/violation.js";
import { listNamedValues, wantedTypes } from "../../messages/hints/hint.js";
import { findIntendedField, findMisspeltField } from "../../messages/hints/names.js";
import { listMendingConversions } from "../../messages/hints/types.js";
import { type Steps, valueAt } from "../../mongo/bson/paths.js";
import { isDocument, isNumeric, typeOf } from "../../mongo/bson/type.js";
import type { Fix } from "./fix.js";

// The fixes that follow from the validator. None is trusted: the document is checked again afterwards.

/** Where the value stands that broke the rule. A dotted name may have reached it through an array. */
function placeOf({ steps, value, fields, field }: Violation, document: Document): Steps | undefined {
  if (value === undefined || field !== undefined) return undefined;
  const place = fields?.get(steps.join("."))?.[0]?.steps ?? steps;
  return place.length > 0 && Object.is(valueAt(document, place), value) ? place : undefined;
}

export function conversionFix(violation: Violation, document: Document, grade: "lossless" | "guess"): Fix | undefined {
  const steps = placeOf(violation, document);
  if (!steps) return undefined;
  for (const { conversion, value } of listMendingConversions(violation)) {
    const own = conversion.grade ? conversion.grade(violation.value as never, value) : "lossless";
    if (own === grade) return { grade, steps, value };
  }
  return undefined;
}

function otherCase(violation: Violation): string | undefined {
  const { value, keyword } = violation;
  if (typeof value !== "string" || /^\$[gl]te?$/.test(keyword)) return undefined;
  const alike = new Set(
    listNamedValues(violation).filter((one) => typeof one === "string" && one.toLowerCase() === value.toLowerCase()),
  );
  return alike.size === 1 ? ([...alike][0] as string) : undefined;
}

/** The digits of a number that stands where text is wanted. A double beyond these bounds prints with an exponent, or has lost digits. */
export function numberAsText(violation: Violation): string | undefined {
  const { value } = violation;
  if (!isNumeric(value)) return undefined;
  const text = String(value);
  const isExact = typeOf(value) !== "double" || Math.abs(Number(value)) <= Number.MAX_SAFE_INTEGER;
  const isWanted = wantedTypes(violation).includes("string") || listNamedValues(violation).includes(text);
  return isWanted && isExact && /^-?\d+(?:\.\d+)?$/.test(text) ? text : undefined;
}

function misspelling(violation: Violation, document: Document, validator: Document): Fix | undefined {
  const { field, steps, keyword, location } = violation;
  if (field === undefined || isQueryRule(violation) || valueAt(document, steps) !== violation.value) return undefined;
  const [from, to] =
    keyword === "required"
      ? [findMisspeltField(violation, findTrail(validator, location)), field]
      : [field, findIntendedField(violation)];
  return from === undefined || to === undefined
    ? undefined
    : { grade: "guess", steps: [...steps, from], to: [...steps, to] };
}

export function guessedFix(violation: Violation, document: Document, validator: Document): Fix | undefined {
  const steps = placeOf(violation, document);
  if (!steps) return misspelling(violation, document, validator);
  const { value } = violation;
  if (value === null) return isDocument(valueAt(document, steps.slice(0, -1))) ? { grade: "guess", steps } : undefined;
  const isLone = !Array.isArray(value) && wantedTypes(violation).includes("array");
  const other =
    otherCase(violation) ??
    conversionFix(violation, document, "guess")?.value ??
    numberAsText(violation) ??
    (isLone ? [value] : undefined);
  return other === undefined ? undefined : { grade: "guess", steps, value: other };
}
