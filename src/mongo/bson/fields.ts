import type { Document } from "mongodb";
import { spend } from "../work/meter.js";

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
