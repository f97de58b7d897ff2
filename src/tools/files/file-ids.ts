import { MOST_IDS as IDS_PER_TABLE, IdRules } from "../audit/id-rules.js";
import type { OtherFault } from "../audit/tally.js";

/** Each takes 16 MB, outside the heap. */
const MOST_TABLES = 10;
export const MOST_IDS = MOST_TABLES * IDS_PER_TABLE;

/** The `_id`s of one file, in as many tables as they fill. */
export class FileIds {
  readonly #tables = [new IdRules()];

  get isFull(): boolean {
    return this.#tables[MOST_TABLES - 1]?.isFull === true;
  }

  faultOf(id: unknown): OtherFault | undefined {
    if (this.#tables.at(-1)?.isFull && this.#tables.length < MOST_TABLES) this.#tables.push(new IdRules());
    for (const table of this.#tables) {
      const fault = table.faultOf(id);
      if (fault) return fault;
    }
    return undefined;
  }
}
