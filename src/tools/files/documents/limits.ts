import { isDocument } from "../../../mongo/bson/type.js";
import { byteSize, MAX_BYTES } from "../../../mongo/bson/typed.js";
import { BadDocument } from "./located.js";

/** The server stores fields down to this level, where the document's own are at level 1. */
export const MAX_DEPTH = 180;

/** Of values in one document. Less than 16 MB can hold more than a heap of 512 MB does. */
export const MOST_VALUES = 1_000_000;

export const TOO_MANY = "the document has over 1,000,000 values, and is too large to check; split it into smaller ones";
export const TOO_LARGE = "the document is larger than MongoDB's limit of 16 MB; split it into smaller ones";
export const TOO_DEEP = `the document is nested deeper than MongoDB's limit of ${MAX_DEPTH} levels; flatten it`;

/** The first limit that a value exceeds: that of its levels, or that of the values inside it. */
export function findExceededLimit(
  value: unknown,
  mostLevels: number,
  mostValues: number,
): "depth" | "size" | undefined {
  let count = 0;
  const visit = (node: unknown, level: number): "depth" | "size" | undefined => {
    if (level > mostLevels) return "depth";
    if (count++ > mostValues) return "size";
    if (!isDocument(node) && !Array.isArray(node)) return undefined;
    for (const child of Object.values(node)) {
      const exceeded = visit(child, level + 1);
      if (exceeded) return exceeded;
    }
    return undefined;
  };
  return visit(value, 0);
}

export function checkShape(document: unknown): void {
  const exceeded = findExceededLimit(document, MAX_DEPTH, MOST_VALUES);
  if (exceeded) throw new BadDocument(exceeded === "depth" ? TOO_DEEP : TOO_MANY);
}

export function checkSize(document: unknown): void {
  if (byteSize(document) > MAX_BYTES) throw new BadDocument(TOO_LARGE);
}
