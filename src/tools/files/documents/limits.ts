import { byteSize } from "../../../mongo/bson/size.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { MAX_BYTES } from "../../../mongo/bson/typed.js";
import { BadDocument } from "./located.js";

/** The server stores fields down to this level, where the document's own are at level 1. */
export const MAX_DEPTH = 180;

/** Of values in one document. Less than 16 MB can hold more than a heap of 512 MB does. */
export const MOST_VALUES = 1_000_000;

export const TOO_MANY = "the document has over 1,000,000 values, and is too large to check; split it into smaller ones";
export const TOO_LARGE = "the document is larger than MongoDB's limit of 16 MB; split it into smaller ones";
export const TOO_DEEP = `the document is nested deeper than MongoDB's limit of ${MAX_DEPTH} levels; flatten it`;

/** Throws where a value is too deep, or holds too many others. Gives their number. */
export function checkShape(value: unknown, level = 0): number {
  if (level > MAX_DEPTH) throw new BadDocument(TOO_DEEP);
  if (!isDocument(value) && !Array.isArray(value)) return 0;
  let count = 0;
  for (const child of Object.values(value)) count += 1 + checkShape(child, level + 1);
  if (count > MOST_VALUES) throw new BadDocument(TOO_MANY);
  return count;
}

export function checkSize(document: unknown): void {
  if (byteSize(document) > MAX_BYTES) throw new BadDocument(TOO_LARGE);
}
