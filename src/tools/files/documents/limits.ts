import { byteSize } from "../../../mongo/bson/size.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { MAX_BYTES } from "../../../mongo/bson/typed.js";
import { BadDocument } from "./located.js";

/** The server stores fields down to this level, where the document's own are at level 1. */
export const MAX_DEPTH = 180;

export const TOO_LARGE = "the document is larger than MongoDB's limit of 16 MB; split it into smaller ones";
export const TOO_DEEP = `the document is nested deeper than MongoDB's limit of ${MAX_DEPTH} levels; flatten it`;

export function checkDepth(value: unknown, level = 0): void {
  if (level > MAX_DEPTH) throw new BadDocument(TOO_DEEP);
  if (!isDocument(value) && !Array.isArray(value)) return;
  for (const child of Object.values(value)) checkDepth(child, level + 1);
}

export function checkSize(document: unknown): void {
  if (byteSize(document) > MAX_BYTES) throw new BadDocument(TOO_LARGE);
}
