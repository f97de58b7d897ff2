import { asksPresence, typeAliases } from "../../check/clauses.js";
import { isMissingField, type Violation } from "../../check/violation.js";
import type { Found } from "../../mongo/bson/fields.js";
import { clip, listWithin, literal, printable } from "../../mongo/bson/literal.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { isDocument, isNumeric } from "../../mongo/bson/type.js";
import type { Privacy } from "../privacy/privacy.js";
import { aType, count, type Detail, describeValue, eitherOf, oneOfValues, patternAsStored } from "./phrases.js";
import { messageText } from "./print.js";
import { must, not, present, type Report, type Requirement, type Verb } from "./requirement.js";

const ORDERS: ReadonlyMap<string, string> = new Map([
  ["$gt", "greater than"],
  ["$gte", "at least"],
  ["$lt", "less than"],
  ["$lte", "at most"],
]);

/** What one operator asks of a value, if it has words. Conditions inside its operand are given as they are written. */
export function operatorRequirement(
  keyword: string,
  operand: unknown,
  regexOptions = "",
  subject?: string,
): Requirement | undefined {
  const claim = (verb: Verb, object: string) => must(verb, object, subject);
  const written = () => literal(operand, 120);
  if (ORDERS.has(keyword)) return claim("be", `${ORDERS.get(keyword)} ${written()}`);
  switch (keyword) {
    case "$exists":
      return asksPresence(operand) ? present(subject) : not(present(subject));
    case "$eq":
      return claim("be", written());
    case "$ne":
      return not(claim("be", written()));
    case "$all":
      return claim("contain", `all of ${written()}`);
    case "$elemMatch":
      return claim("contain", `an item that matches ${written()}`);
    case "$not":
      return not(claim("match", written()));
    case "$type":
      return claim("be", eitherOf([...new Set(typeAliases(operand))].map(aType)));
    case "$in":
    case "$nin": {
      if (!Array.isArray(operand) || operand.length === 0) return undefined;
      const isListed = claim("be", oneOfValues(operand));
      return keyword === "$in" ? isListed : not(isListed);
    }
    case "$size":
      return claim("have", `exactly ${count(toNumber(operand), "item")}`);
    case "$mod":
      if (!Array.isArray(operand) || toNumber(operand[1]) !== 0) return undefined;
      return claim("be", `a multiple of ${literal(operand[0])}`);
    case "$regex":
      return claim("match", typeof operand === "string" ? patternAsStored(operand) + regexOptions : written());
    default:
      return undefined;
  }
}

export function describeAll(values: readonly Found[], privacy: Privacy, detail: Detail): string {
  return listWithin(values, 100, ({ value, steps }) =>
    describeValue(value, steps, privacy, detail, { indexesLeftOut: true }),
  );
}

function fieldRequirement({ keyword, operand, schema, steps }: Violation): Requirement {
  if (operand === undefined) return must("satisfy", keyword);
  const worded = operatorRequirement(keyword, operand, schema?.[steps.join(".")]?.$options);
  return worded ?? must("satisfy", `{${keyword}: ${literal(operand, 120)}}`);
}

function fieldFinding({ keyword, operand, fields, foundType }: Violation, privacy: Privacy): string {
  const [values] = fields?.values() ?? [];
  if (!values || (keyword === "$exists" && operand !== undefined)) return "";
  const [first] = values;
  if (!first) return ", but is missing";
  if (keyword === "$type" && values.length === 1) {
    const options = { type: foundType, indexesLeftOut: true };
    return `, found ${describeValue(first.value, first.steps, privacy, "typed", options)}`;
  }
  // A comparison never holds across types, so the type is then the point.
  const crossesTypes = ORDERS.has(keyword) && !(isNumeric(operand) && isNumeric(first.value));
  const isContainer = Array.isArray(first.value) || isDocument(first.value);
  const detail = keyword === "$size" || (crossesTypes && !isContainer) ? "typed" : "content";
  return `, found ${describeAll(values, privacy, detail)}`;
}

/** A broken operator on a field. */
export function fieldReport(violation: Violation, privacy: Privacy): Report {
  if (violation.keyword === "$ne" && violation.operand === null && isMissingField(violation))
    return { kind: "report", requirement: present(), detail: ", and must not be null" };
  return { kind: "report", requirement: fieldRequirement(violation), finding: fieldFinding(violation, privacy) };
}

/** What the fields that a rule reads hold, such as ", where from is 2, to is 1". */
export function whereWords(fields: Violation["fields"], privacy: Privacy): string {
  const named = [...(fields ?? [])].filter(([name]) => name !== "");
  const facts = listWithin(named, 240, ([name, values]) => {
    const held = values.length === 0 ? "missing" : describeAll(values, privacy, "content");
    return `${printable(clip(name, 60))} is ${held}`;
  });
  return facts && `, where ${facts}`;
}

function documentRequirement({ keyword, matched, operand }: Violation): Requirement {
  const known = matched?.length ? matched : operand;
  if (known === undefined) return must("satisfy", keyword);
  const written = literal(known, 200);
  if (keyword === "$or") return must("match", `at least one of ${written}`);
  if (keyword === "$nor") return must("match", `none of ${written}`);
  return must("satisfy", `${keyword} ${written}`);
}

function thrownWords({ fields = new Map<string, readonly Found[]>(), thrown }: Violation, privacy: Privacy): string {
  if (thrown === undefined) return "";
  // The server's message can quote any value that the expression read, so it needs them all to be harmless scalars.
  const isQuotable = ({ steps, value }: Found) =>
    !privacy.hides(steps, true) && !isDocument(value) && !Array.isArray(value);
  const areReadsKnown = fields.size > 0 && !fields.has("");
  const mayQuote = areReadsKnown && [...fields.values()].flat().every(isQuotable);
  const quotesNothing = /^Builtin variable '\$\$\w+' is not available/.test(thrown);
  const reason = mayQuote || quotesNothing ? `: ${printable(clip(thrown, 200))}` : "";
  return `; the server could not evaluate it${reason}`;
}

/** A broken operator on the whole document, as it is written. */
export function documentReport(violation: Violation, privacy: Privacy): Report {
  const finding = whereWords(violation.fields, privacy) + thrownWords(violation, privacy);
  return { kind: "report", requirement: documentRequirement(violation), finding };
}

/** The message of `mongo-why/schemer`, which quotes nested conditions as they are written. */
export function queryMessage(violation: Violation, privacy: Privacy): string {
  return messageText(violation.steps.length > 0 ? fieldReport(violation, privacy) : documentReport(violation, privacy));
}
