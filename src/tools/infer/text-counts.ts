// Counts the texts of one place. Unlike the audit's counts, these are exact or given up, and so the same in any order.

const MOST_COUNTED = 256;
const LONGEST_COUNTED = 40;
const BLANK = /^\s*(?:|-+|\?|\\N|#?n\/a|n\.a\.|na|nan|nil|null|none|undefined|unknown)\s*$/i;

/** Whether a text is a marker of nothing, such as "" or "n/a". */
export const isBlank = (text: string): boolean => text.length <= LONGEST_COUNTED && BLANK.test(text);

export class TextCounts {
  /** The short texts. `undefined` once there are too many different ones. */
  counts: Map<string, number> | undefined = new Map();
  total = 0;
  blanks = 0;
  /** The documents that have a text here, which in an array may be many. */
  documents = 0;
  #lastDocument = 0;

  add(text: string, documentNumber: number): void {
    this.total++;
    if (documentNumber !== this.#lastDocument) this.documents++;
    this.#lastDocument = documentNumber;
    if (isBlank(text)) this.blanks++;
    if (!this.counts || text.length > LONGEST_COUNTED) return;
    this.counts.set(text, (this.counts.get(text) ?? 0) + 1);
    if (this.counts.size > MOST_COUNTED) this.counts = undefined;
  }
}
