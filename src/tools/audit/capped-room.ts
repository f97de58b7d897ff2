import { byteSize } from "../../mongo/bson/size.js";
import type { Rewrite } from "./unique-keys.js";

export const OVERFILLS = "it would overfill the capped collection, which then drops its oldest documents";

/** The bytes that a capped collection has left, as the rewrites of one run use them up. */
export class CappedRoom {
  /** `undefined` for a collection that is not capped. */
  constructor(private left: number | undefined) {}

  /** Takes the room for a rewrite, unless it does not fit. */
  take({ before, after }: Rewrite): boolean {
    if (this.left === undefined) return true;
    const growth = byteSize(after) - byteSize(before);
    if (growth > Math.max(this.left, 0)) return false;
    this.left -= growth;
    return true;
  }
}
