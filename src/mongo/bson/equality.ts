import type { Document } from "mongodb";
import { spend, spendOnText } from "../work/meter.js";
import { listNames } from "./fields.js";
import { numberKey } from "./numbers.js";
import { isNumberType, typeOf } from "./type.js";
import { serialize } from "./versions.js";

/**
 * A text that two typed values share exactly when `enum` and `uniqueItems` find them equal: number types and the
 * order of fields do not count. Keys let a set find repeats in linear time.
 */
export function equalityKey(value: unknown): string {
  spend(2);
  if (typeof value === "number" && Object.is(value | 0, value)) return String(value);
  const type = typeOf(value);
  if (isNumberType(type)) return numberKey(value);
  switch (type) {
    case "string":
    case "symbol":
      spendOnText(String(value));
      return JSON.stringify(String(value));
    case "array":
      return `[${(value as unknown[]).map(equalityKey).join()}]`;
    case "object": {
      const document = value as Document;
      const field = (name: string) => `${JSON.stringify(name)}:${equalityKey(document[name])}`;
      return `{${listNames(document).sort().map(field).join()}}`;
    }
    case "bool":
    case "null":
    case "undefined":
      return String(value);
    default:
      return `<${identityKey(value)}>`;
  }
}

/** A text that two values share exactly when their BSON is the same, byte for byte. */
export function identityKey(value: unknown): string {
  const bytes = serialize({ "": value }, { ignoreUndefined: false });
  spend(10 + (bytes.length >> 3));
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
}

/** Whether two typed values have the same BSON. Parts that they share, as before and after an update, are not read. */
export function isIdentical(left: unknown, right: unknown): boolean {
  if (Object.is(left, right)) return true;
  const type = typeOf(left);
  if (left === undefined || right === undefined || type !== typeOf(right)) return false;
  if (type === "int" || type === "double") return Object.is(Number(left), Number(right));
  if (type === "string" || type === "bool") return false;
  if (Array.isArray(left) && Array.isArray(right)) {
    spend(left.length >> 2);
    return left.length === right.length && left.every((item, index) => isIdentical(item, right[index]));
  }
  if (type !== "object") return identityKey(left) === identityKey(right);
  const [names, others] = [listNames(left as Document), listNames(right as Document)];
  const isSameField = (name: string, position: number) =>
    name === others[position] && isIdentical((left as Document)[name], (right as Document)[name]);
  return names.length === others.length && names.every(isSameField);
}
