import type { Binary, BSONRegExp, Code, Document, Timestamp } from "mongodb";
import { spend, spendOnText } from "../work/meter.js";
import { identityKey } from "./equality.js";
import { listNames, listValues } from "./fields.js";
import { compareNumbers, numberKey } from "./numbers.js";
import { type BsonType, isNumberType, typeOf } from "./type.js";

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
export function* textsIn(value: unknown): Generator<string> {
  spend(1);
  const type = typeOf(value);
  if (type === "string" || type === "symbol") yield String(value);
  else if (type === "array" || type === "object") {
    for (const child of listValues(value as Document)) yield* textsIn(child);
  }
}
