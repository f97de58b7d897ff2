import type { Document } from "mongodb";
import { identityKey, isIdentical } from "../../mongo/bson/compare.js";
import { valueAt } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { fromBytes } from "../../mongo/bson/typed.js";

// The journal stores a `JournalEntry` as it is, so the names and the order of its fields must not change.

/** Names of fields, and numbers for array items. */
export type Path = readonly (string | number)[];

/** A value that changes. A field that is added has no `before`, and a field that is removed has no `after`. */
export interface ValueChange {
  readonly path: Path;
  readonly before?: unknown;
  readonly after?: unknown;
  /** Where a removed field stood among its neighbours. */
  readonly position?: number;
}

/** What tells a document from all others. In a sharded collection, the `_id` alone does not. */
export interface Identity {
  readonly _id: unknown;
  /** The shard key, with null for a missing field. Absent where the collection has none, or we cannot read it. */
  readonly key?: readonly (readonly [path: string, value: unknown])[];
}

/** How to find a changed array item again: `item-marks.ts` explains the two kinds. */
export interface ItemMark {
  /** The path of the item if `by` is given, and otherwise the path of the array. */
  readonly path: Path;
  /** The names of the fields that told the item from its neighbours. */
  readonly by?: readonly string[];
  /** Without `by`: how many items the array had. */
  readonly length?: number;
  /** A hash of the fields in `by`, or else of the array's items, as they were after the write. */
  readonly digest: string;
}

/** One write to one document. */
export interface JournalEntry extends Identity {
  readonly changes: readonly ValueChange[];
  /** Absent where no change is inside an array, and in format 1. */
  readonly marks?: readonly ItemMark[];
}

/** A typed document, and its bytes on the server. */
export interface StoredDocument {
  readonly document: Document;
  readonly bytes: Buffer;
}

export function parseStored(raw: Uint8Array): StoredDocument {
  const bytes = Buffer.from(raw.buffer, raw.byteOffset, raw.length);
  return { document: fromBytes(bytes), bytes };
}

export const getValue = (document: unknown, path: Path): unknown => valueAt(document, path.map(String));

const getShardKeyValue = (document: Document, path: string) => valueAt(document, path.split(".")) ?? null;

export function getIdentity(document: Document, shardKey: readonly string[]): Identity {
  if (shardKey.length === 0) return { _id: document._id };
  return { _id: document._id, key: shardKey.map((path) => [path, getShardKeyValue(document, path)]) };
}

/** A text that stands for an identity in a `Map` or a `Set`. */
export const encodeIdentity = ({ _id, key }: Identity): string => identityKey(key ? [_id, key] : _id);

export const matchesShardKey = (document: Document, { key = [] }: Identity): boolean =>
  key.every(([path, value]) => isIdentical(getShardKeyValue(document, path), value));

export function reverseChanges(changes: readonly ValueChange[]): ValueChange[] {
  return changes.map(({ path, before, after, position }) => ({ path, before: after, after: before, position }));
}

/** Whether the document holds exactly the values from before, or from after, all the changes. */
export function holdsValues(document: Document, changes: readonly ValueChange[], side: "before" | "after"): boolean {
  return changes.every((change) => {
    const found = getValue(document, change.path);
    const wanted = change[side];
    if (wanted !== undefined) return isIdentical(found, wanted);
    return found === undefined && isDocument(getValue(document, change.path.slice(0, -1)));
  });
}
