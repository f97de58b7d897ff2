import type { Violation } from "../../check/violation.js";
import { clip, listWithin, literal, printable } from "../../mongo/bson/literal.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import type { Found } from "../../mongo/bson/paths.js";
import { isDocument, isNumeric, TYPE_NUMBERS } from "../../mongo/bson/type.js";
import type { Privacy } from "../privacy/privacy.js";
import { aType, count, type Detail, describeValue, eitherOf, oneOfValues } from "./phrases.js";

/** The aliases in the operand of `$type`, which may also give a type by its number. */
export function typeAliases(operand: unknown): string[] {
  const aliasOf = (number: number) => Object.entries(TYPE_NUMBERS).find(([, known]) => known === number)?.[0];
  return [operand].flat().map((type) => (isNumeric(type) && aliasOf(toNumber(type))) || String(type));
}

export const asksPresence = (operand: unknown): boolean =>
  isNumeric(operand) ? toNumber(operand) !== 0 : operand !== false && operand !== null;

const COMPARISONS: ReadonlyMap<string, string> = new Map([
  ["$eq", "must be"],
  ["$ne", "must not be"],
  ["$gt", "must be greater than"],
  ["$gte", "must be at least"],
  ["$lt", "must be less than"],
  ["$lte", "must be at most"],
  ["$all", "must contain all of"],
  ["$elemMatch", "must contain an item that matches"],
  ["$not", "must not match"],
]);

export function wanted({ keyword, operand, schema, steps }: Violation): string {
  const comparison = COMPARISONS.get(keyword);
  if (operand === undefined) return `must satisfy ${keyword}`;
  if (comparison) return `${comparison} ${literal(operand, 120)}`;
  switch (keyword) {
    case "$type":
      return `must be ${eitherOf(typeAliases(operand).map(aType))}`;
    case "$in":
    case "$nin":
      if (!Array.isArray(operand) || operand.length === 0) break;
      return `must ${keyword === "$in" ? "" : "not "}be ${oneOfValues(operand)}`;
    case "$size":
      return `must have exactly ${count(toNumber(operand), "item")}`;
    case "$mod":
      if (!Array.isArray(operand) || toNumber(operand[1]) !== 0) break;
      return `must be a multiple of ${literal(operand[0])}`;
    case "$regex": {
      if (typeof operand !== "string") return `must match ${literal(operand, 120)}`;
      const condition: unknown = schema?.[steps.join(".")];
      return `must match /${printable(clip(operand, 120))}/${(isDocument(condition) && condition.$options) || ""}`;
    }
  }
  return `must satisfy {${keyword}: ${literal(operand, 120)}}`;
}

function describeAll(values: readonly Found[], privacy: Privacy, detail: Detail): string {
  return listWithin(values, 100, ({ value, steps }) =>
    describeValue(value, steps, privacy, detail, { indexesLeftOut: true }),
  );
}

function fieldMessage(violation: Violation, privacy: Privacy): string {
  const { keyword, operand, fields, foundType } = violation;
  if (keyword === "$exists" && operand !== undefined) return asksPresence(operand) ? "is required" : "is not allowed";
  const [values] = fields?.values() ?? [];
  if (!values) return wanted(violation);
  const [first] = values;
  if (!first && keyword === "$ne" && operand === null) return "is required, and must not be null";
  if (!first) return `${wanted(violation)}, but is missing`;
  // A comparison never holds across types, so the type is then the point.
  const crossesTypes = /^\$[gl]te?$/.test(keyword) && !(isNumeric(operand) && isNumeric(first.value));
  const isContainer = Array.isArray(first.value) || isDocument(first.value);
  if (keyword === "$type" && values.length === 1) {
    return `${wanted(violation)}, found ${describeValue(first.value, first.steps, privacy, "typed", { type: foundType, indexesLeftOut: true })}`;
  }
  const detail = keyword === "$size" || (crossesTypes && !isContainer) ? "typed" : "content";
  return `${wanted(violation)}, found ${describeAll(values, privacy, detail)}`;
}

const WHOLE_DOCUMENT: ReadonlyMap<string, string> = new Map([
  ["$or", "must match at least one of"],
  ["$nor", "must match none of"],
]);

/** What the fields that a rule reads hold, such as ", where from is 2, to is 1". */
export function whereWords(fields: Violation["fields"], privacy: Privacy): string {
  const facts = listWithin(
    [...(fields ?? [])].filter(([name]) => name !== ""),
    240,
    ([name, values]) =>
      `${printable(clip(name, 60))} is ${values.length === 0 ? "missing" : describeAll(values, privacy, "content")}`,
  );
  return facts && `, where ${facts}`;
}

function documentMessage(violation: Violation, privacy: Privacy): string {
  const { keyword, matched, fields = new Map<string, readonly Found[]>(), thrown } = violation;
  const operand = matched?.length ? matched : violation.operand;
  const rule =
    operand === undefined
      ? `must satisfy ${keyword}`
      : `${WHOLE_DOCUMENT.get(keyword) ?? `must satisfy ${keyword}`} ${literal(operand, 200)}`;
  const named = [...fields].filter(([name]) => name !== "");
  // The server's message can quote any value that the expression read, so it needs them all to be harmless scalars.
  const isQuotable = ({ steps, value }: Found) =>
    !privacy.hides(steps, true) && !isDocument(value) && !Array.isArray(value);
  const mayQuote = fields.size > 0 && !fields.has("") && named.every(([, values]) => values.every(isQuotable));
  const quotesNothing = /^Builtin variable '\$\$\w+' is not available/.test(thrown ?? "");
  const reason = mayQuote || quotesNothing ? `: ${printable(clip(thrown ?? "", 200))}` : "";
  return `${rule}${whereWords(fields, privacy)}${thrown === undefined ? "" : `; the server could not evaluate it${reason}`}`;
}

/** Gives what has no plain words as it is written. `mongo-why/schemer` says just this. */
export function queryMessage(violation: Violation, privacy: Privacy): string {
  return violation.steps.length > 0 ? fieldMessage(violation, privacy) : documentMessage(violation, privacy);
}
