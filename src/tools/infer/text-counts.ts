// Counts the texts of one place. Unlike the audit's counts, these are exact or given up, and so the same in any order.
import { isMarkerOfNothing } from "../fixes/markers.js";

const MOST_COUNTED = 256;
const LONGEST_COUNTED = 40;

export class TextCounts {
  /** The short texts. `undefined` where they are secret, and once there are too many different ones. */
  counts: Map<string, number> | undefined;
  total = 0;
  blanks = 0;
  /** The documents that have a text here, which in an array may be many. */
  documents = 0;
  #lastDocument = 0;

  constructor(areSecret = false) {
    if (!areSecret) this.counts = new Map();
  }

  add(text: string, documentNumber: number): void {
    this.total++;
    if (documentNumber !== this.#lastDocument) this.documents++;
    this.#lastDocument = documentNumber;
    if (isMarkerOfNothing(text)) this.blanks++;
    if (!this.counts || text.length > LONGEST_COUNTED) return;
    this.counts.set(text, (this.counts.get(text) ?? 0) + 1);
    if (this.counts.size > MOST_COUNTED) this.counts = undefined;
  }
}
