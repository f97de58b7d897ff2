import type { Document } from "mongodb";
import { spend, spendOnText } from "../work/meter.js";
import { isDocument } from "./type.js";

/** A document's own field: `toString` and `__proto__` are only names. */
export function getField(document: Document, name: string): unknown {
  return Object.hasOwn(document, name) ? document[name] : undefined;
}

export function setField(document: Document, name: string, value: unknown): void {
  if (name !== "__proto__") document[name] = value;
  else Object.defineProperty(document, name, { value, enumerable: true, writable: true, configurable: true });
}

/** `Object.keys`, counted as work. */
export function listNames(document: Document): string[] {
  const names = Object.keys(document);
  spend(names.length);
  return names;
}

/** An array's items or a document's values. `Object.values` would first make a text of each index. */
export const listValues = (container: Document): unknown[] =>
  Array.isArray(container) ? container : listNames(container).map((name) => container[name]);

export function mapFields(document: Document, change: (value: unknown, name: string) => unknown): Document {
  return Object.fromEntries(Object.entries(document).map(([name, value]) => [name, change(value, name)]));
}

const DIGIT_NINE = 57;

/** Whether a step of a path can name an array element. */
export function isIndex(step: string): boolean {
  // Most steps are names, which their first character gives away.
  return step.charCodeAt(0) <= DIGIT_NINE && /^(?:0|[1-9]\d*)$/.test(step);
}

/** The way from a document to one of its values: field names and array indexes. */
export type Steps = readonly string[];

export interface Found {
  readonly steps: Steps;
  readonly value: unknown;
}

export function valueAt(root: unknown, steps: Steps): unknown {
  let value = root;
  for (const step of steps) {
    if (Array.isArray(value)) value = isIndex(step) ? value[Number(step)] : undefined;
    else value = isDocument(value) ? getField(value, step) : undefined;
  }
  return value;
}

/** Every value that a dotted name reaches. As in a query, an array on the way stands for each document in it. */
export function valuesAt(root: unknown, dottedName: string): Found[] {
  const names = dottedName.split(".");
  const found: Found[] = [];
  const visit = (value: unknown, depth: number, steps: Steps): void => {
    spend(2);
    const name = names[depth];
    if (value === undefined) return;
    if (name === undefined) found.push({ steps, value });
    else if (isDocument(value)) visit(getField(value, name), depth + 1, [...steps, name]);
    else if (Array.isArray(value)) {
      for (const [index, item] of value.entries()) {
        spend(1);
        if (isDocument(item)) visit(item, depth, [...steps, String(index)]);
        if (String(index) === name) visit(item, depth + 1, [...steps, name]);
      }
    }
  };
  visit(root, 0, []);
  return found;
}

export function startsWith(steps: Steps, prefix: Steps): boolean {
  return prefix.length <= steps.length && prefix.every((step, index) => step === steps[index]);
}

export function toPointer(steps: Steps): string {
  let pointer = "";
  for (const step of steps) {
    spendOnText(step);
    const isPlain = !step.includes("~") && !step.includes("/");
    pointer += `/${isPlain ? step : step.replaceAll("~", "~0").replaceAll("/", "~1")}`;
  }
  return pointer;
}

export function fromPointer(pointer: string): string[] {
  const steps = pointer.split("/").slice(1);
  return pointer.includes("~") ? steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~")) : steps;
}

const encodeStep = (step: string) =>
  encodeURIComponent(toPointer([step]).slice(1).toWellFormed()).replaceAll("%24", "$");

/** Extends a `schemaPath`, which is a JSON Pointer in a URI fragment, as Ajv writes it. */
export function inSchema(schemaPath: string, ...steps: (string | number)[]): string {
  let extended = schemaPath;
  for (const step of steps)
    extended += `/${typeof step === "number" || /^[\w$]*$/.test(step) ? step : encodeStep(step)}`;
  return extended;
}

export function schemaSteps(schemaPath: string): string[] {
  return fromPointer(decodeURIComponent(schemaPath));
}

/** A field path as the server's expressions read it: an array on the way gives an array of values. */
export function expressionValue(value: unknown, [name, ...rest]: readonly string[]): unknown {
  spend(1);
  if (name === undefined) return value;
  if (Array.isArray(value))
    return value.map((item) => expressionValue(item, [name, ...rest])).filter((item) => item !== undefined);
  return isDocument(value) ? expressionValue(getField(value, name), rest) : undefined;
}
