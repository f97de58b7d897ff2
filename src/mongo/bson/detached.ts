import type { Document } from "mongodb";
import { setField } from "./fields.js";
import { tagOf } from "./type.js";

const BYTES_PER_VALUE = 16;
/** For an object that is kept as it is, because looking into it would run the caller's code. */
const BYTES_PER_UNKNOWN = 1024;

/**
 * Copies values so that the caller's later changes do not reach them, up to a total size. It serializes nothing, and
 * calls no getter and no `toBSON`.
 */
export class Copier {
  constructor(private bytesLeft: number) {}

  /** Once this is so, copies are incomplete. */
  get isExhausted(): boolean {
    return this.bytesLeft < 0;
  }

  copy<Value>(value: Value): Value {
    this.bytesLeft -= BYTES_PER_VALUE + (typeof value === "string" ? value.length : 0);
    if (typeof value !== "object" || value === null || this.isExhausted) return value;
    return this.#copyObject(value) as Value;
  }

  #copyObject(value: object): unknown {
    if (value instanceof Date) return new Date(value);
    if (ArrayBuffer.isView(value)) return this.#keep(value, value.byteLength);
    if (tagOf(value) !== undefined) return this.#keep(value, (value as Document).buffer?.byteLength ?? 0);
    if ("toBSON" in value) return this.#keep(value, BYTES_PER_UNKNOWN);
    if (Array.isArray(value))
      return value.length > this.bytesLeft ? this.#keep(value, value.length) : value.map(this.copy, this);
    if (value instanceof Map) return new Map(this.copy([...value]));
    if (Object.prototype.toString.call(value) !== "[object Object]") return this.#keep(value, BYTES_PER_VALUE);
    const fields: Document = {};
    for (const name of Object.keys(value)) {
      const property = Object.getOwnPropertyDescriptor(value, name);
      if (property?.get) return this.#keep(value, BYTES_PER_UNKNOWN);
      setField(fields, name, this.copy(property?.value));
    }
    return fields;
  }

  #keep(value: object, bytes: number): object {
    this.bytesLeft -= bytes;
    return value;
  }
}
