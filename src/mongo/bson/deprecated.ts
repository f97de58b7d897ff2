import type { Document } from "mongodb";
import { spend } from "../work/meter.js";
import { listElements, nameOf } from "./elements.js";
import { listValues, setField } from "./fields.js";
import { DEPRECATED_TYPE, isDocument, TYPE_NUMBERS } from "./type.js";

/** A value of a type that the bson package reads as another. It is sent as that other type. */
export class Deprecated {
  readonly [DEPRECATED_TYPE]: "undefined" | "dbPointer";
  readonly #nearest: unknown;

  constructor(type: "undefined" | "dbPointer", nearest: unknown = null) {
    this[DEPRECATED_TYPE] = type;
    this.#nearest = nearest;
  }

  toBSON(): unknown {
    return this.#nearest;
  }

  toString(): string {
    return this[DEPRECATED_TYPE] === "undefined" ? "undefined" : "DBPointer";
  }
}

/** Gives back their type to the DBPointers in a document that was read from these bytes. */
export function restorePointers(document: Document, bytes: Buffer, offset = 0): void {
  for (const [index, element] of listElements(bytes, offset).entries()) {
    const { type, valueStart } = element;
    const isContainer = type === TYPE_NUMBERS.object || type === TYPE_NUMBERS.array;
    if (!isContainer && type !== TYPE_NUMBERS.dbPointer) continue;
    const name = Array.isArray(document) ? String(index) : nameOf(bytes, element);
    const value = (document as Document)[name];
    if (!isContainer) setField(document, name, new Deprecated("dbPointer", value));
    else if (typeof value === "object" && value !== null) restorePointers(value, bytes, valueStart);
  }
}

export function holdsDeprecated(value: unknown): boolean {
  spend(1);
  if (value instanceof Deprecated) return true;
  return (Array.isArray(value) || isDocument(value)) && listValues(value).some(holdsDeprecated);
}
