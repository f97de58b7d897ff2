import type { Document } from "mongodb";
import { identityKey, isIdentical } from "../../mongo/bson/equality.js";
import { valueAt } from "../../mongo/bson/paths.js";
import { isDocument } from "../../mongo/bson/type.js";
import { fromBytes } from "../../mongo/bson/typed.js";

/** Names of fields, and numbers for array items. */
export type Path = readonly (string | number)[];

/** A value that changes. A field that is added has no `before`, and one that is removed no `after`. */
export interface ValueChange {
  readonly path: Path;
  readonly before?: unknown;
  readonly after?: unknown;
  /** Where a removed field stood among its neighbours. */
  readonly position?: number;
}

/** What tells a document from all others. */
export interface Identity {
  readonly _id: unknown;
  /** Its shard key, with null for a missing field. Absent where there is none, or it is not known. */
  readonly key?: readonly (readonly [path: string, value: unknown])[];
}

/** How to find a changed array item again. It is of one item where `by` is given, and otherwise of a whole array. */
export interface Mark {
  readonly path: Path;
  /** The item's fields that told it from its neighbours. */
  readonly by?: readonly string[];
  /** How many items the array had. */
  readonly length?: number;
  /** Of those fields, or of those items, after the write. */
  readonly digest: string;
}

/** The one write of one document, as the journal holds it. */
export interface Entry extends Identity {
  readonly changes: readonly ValueChange[];
  /** Absent where no change is inside an array, and in format 1. */
  readonly marks?: readonly Mark[];
}

/** A typed document, and its bytes on the server. */
export interface Stored {
  readonly document: Document;
  readonly bytes: Buffer;
}

export function storedOf(raw: Uint8Array): Stored {
  const bytes = Buffer.from(raw.buffer, raw.byteOffset, raw.length);
  return { document: fromBytes(bytes), bytes };
}

export const valueAtPath = (document: unknown, path: Path): unknown => valueAt(document, path.map(String));

export function identityOf(document: Document, shardKey: readonly string[]): Identity {
  if (shardKey.length === 0) return { _id: document._id };
  return { _id: document._id, key: shardKey.map((path) => [path, valueAt(document, path.split(".")) ?? null]) };
}

export const identityText = ({ _id, key }: Identity): string => identityKey(key ? [_id, key] : _id);

export const hasKeyOf = (document: Document, { key = [] }: Identity): boolean =>
  key.every(([path, value]) => isIdentical(valueAt(document, path.split(".")) ?? null, value));

export function reversed(changes: readonly ValueChange[]): ValueChange[] {
  return changes.map(({ path, before, after, position }) => ({ path, before: after, after: before, position }));
}

/** Whether each changed place holds exactly its value from that side of the change. */
export function holds(document: Document, changes: readonly ValueChange[], side: "before" | "after"): boolean {
  return changes.every((change) => {
    const [found, wanted] = [valueAtPath(document, change.path), change[side]];
    if (wanted === undefined) return found === undefined && isDocument(valueAtPath(document, change.path.slice(0, -1)));
    return isIdentical(found, wanted);
  });
}
