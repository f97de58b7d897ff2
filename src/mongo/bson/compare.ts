import type { Binary, BSONRegExp, Code, Document, Timestamp } from "mongodb";
import { spend, spendOnText } from "../work/meter.js";
import { listNames, listValues } from "./fields.js";
import { compareNumbers, numberKey } from "./numbers.js";
import { type BsonType, isNumberType, typeOf } from "./type.js";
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

/** A string's place under a collation. Strings that it finds equal share one. */
export type RankOf = (text: string) => number;

/** Values of one group compare by content, and the groups in this order. */
const GROUPS: readonly BsonType[][] = [
  ["minKey"],
  ["undefined"],
  ["null"],
  ["int", "long", "double", "decimal"],
  ["string", "symbol"],
  ["object"],
  ["array"],
  ["binData"],
  ["objectId"],
  ["bool"],
  ["date"],
  ["timestamp"],
  ["regex"],
  ["dbPointer"],
  ["javascript"],
  ["javascriptWithScope"],
  ["maxKey"],
];
const GROUP_OF_TYPE = new Map(GROUPS.flatMap((types, group) => types.map((type) => [type, group] as const)));

const compareTypes = (left: unknown, right: unknown): number =>
  (GROUP_OF_TYPE.get(typeOf(left)) as number) - (GROUP_OF_TYPE.get(typeOf(right)) as number);

/** The order of UTF-8 bytes. JavaScript's own puts surrogate pairs before U+E000. */
export function compareText(left: string, right: string): number {
  if (left === right) return 0;
  spendOnText(left);
  let at = 0;
  while (left.charCodeAt(at) === right.charCodeAt(at)) at++;
  return (left.codePointAt(at) ?? -1) - (right.codePointAt(at) ?? -1);
}

function compareArrays(left: unknown[], right: unknown[], rankOf?: RankOf): number {
  for (let index = 0; index < left.length && index < right.length; index++) {
    const order = compareValues(left[index], right[index], rankOf);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}

function compareDocuments(left: Document, right: Document, rankOf?: RankOf): number {
  const [leftNames, rightNames] = [listNames(left), listNames(right)];
  for (const [index, name] of leftNames.entries()) {
    const other = rightNames[index];
    if (other === undefined) break;
    const order =
      compareTypes(left[name], right[other]) ||
      compareText(name, other) ||
      compareValues(left[name], right[other], rankOf);
    if (order !== 0) return order;
  }
  return leftNames.length - rightNames.length;
}

function compareBinaries(left: Binary, right: Binary): number {
  // The old binary subtype repeats its length inside its bytes.
  const size = (binary: Binary) => binary.position + (binary.sub_type === 2 ? 4 : 0);
  const bytes = (binary: Binary) => binary.buffer.subarray(0, binary.position);
  return size(left) - size(right) || left.sub_type - right.sub_type || Buffer.compare(bytes(left), bytes(right));
}

/** The server's order of typed values: negative, zero or positive. */
export function compareValues(left: unknown, right: unknown, rankOf?: RankOf): number {
  spend(1);
  const byType = compareTypes(left, right);
  if (byType !== 0) return byType;
  const type = typeOf(left);
  if (isNumberType(type)) return compareNumbers(left, right);
  const byParts = <T>(parts: (value: T) => unknown[]) => compareArrays(parts(left as T), parts(right as T));
  switch (type) {
    case "string":
    case "symbol":
      return rankOf ? rankOf(String(left)) - rankOf(String(right)) : compareText(String(left), String(right));
    case "object":
      return compareDocuments(left as Document, right as Document, rankOf);
    case "array":
      return compareArrays(left as unknown[], right as unknown[], rankOf);
    case "binData":
      return compareBinaries(left as Binary, right as Binary);
    case "objectId":
      return compareText(String(left), String(right));
    case "bool":
    case "date":
      return Number(left) - Number(right);
    case "timestamp":
      return Number((left as Timestamp).toBigInt() - (right as Timestamp).toBigInt());
    case "regex":
      return byParts<BSONRegExp>((regex) => [regex.pattern, regex.options]);
    case "javascript":
    case "javascriptWithScope":
      return byParts<Code>((code) => [code.code, code.scope]);
    default:
      return 0;
  }
}

/** A text that two values share exactly when `compareValues` finds them equal. The order of fields counts. */
export function orderKey(value: unknown, rankOf?: RankOf): string {
  spend(2);
  const type = typeOf(value);
  if (isNumberType(type)) return numberKey(value);
  switch (type) {
    case "string":
    case "symbol":
      return rankOf ? `#${rankOf(String(value))}` : JSON.stringify(String(value));
    case "array":
      return `[${(value as unknown[]).map((item) => orderKey(item, rankOf)).join()}]`;
    case "object": {
      const field = ([name, child]: [string, unknown]) => `${JSON.stringify(name)}:${orderKey(child, rankOf)}`;
      return `{${Object.entries(value as Document).map(field)}}`;
    }
    case "javascriptWithScope":
      return `code${orderKey([(value as Code).code, (value as Code).scope])}`;
    default:
      return `<${identityKey(value)}>`;
  }
}

/** Every string in a value that a collation applies to. */
export function* listTexts(value: unknown): Generator<string> {
  spend(1);
  const type = typeOf(value);
  if (type === "string" || type === "symbol") yield String(value);
  else if (type === "array" || type === "object") {
    for (const child of listValues(value as Document)) yield* listTexts(child);
  }
}
