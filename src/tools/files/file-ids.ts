import { equalityKey, orderKey } from "../../mongo/bson/compare.js";
import { isDocument, typeOf } from "../../mongo/bson/type.js";
import type { OtherFault } from "../audit/tally.js";

const fault = (keyword: string, message: string): OtherFault => ({ keyword, path: "_id", message });

const OF_REFUSED_TYPE = fault("_id", "cannot be an array, a regular expression or undefined, whatever the validator");
const WITH_DOLLAR = fault("_id", "cannot hold a name that starts with $, whatever the validator");
const REPEATED = fault("unique", "is that of an earlier document in the file, so the import would refuse this one");

const holdsDollar = (value: unknown): boolean =>
  (isDocument(value) || Array.isArray(value)) &&
  Object.entries(value).some(([name, inner]) => /^\$(?!(?:ref|id|db)$)/.test(name) || holdsDollar(inner));

/** A table of 16 MB. Memory has to stay flat, so later ids are compared with these, and not with one another. */
const SLOTS = 2 ** 21;
const IDS_PER_TABLE = 1_500_000;

function hash(text: string, seed: number): number {
  let state = seed;
  for (let index = 0; index < text.length; index++) {
    state = Math.imul(state ^ text.charCodeAt(index), seed);
    state ^= state >>> 15;
  }
  return state | 1;
}

/** What the server asks of the `_id`s of one file. It remembers them by two hashes, and by their place in the table. */
class IdRules {
  #hashes: Int32Array | undefined;
  #count = 0;

  get isFull(): boolean {
    return this.#count >= IDS_PER_TABLE;
  }

  faultOf(id: unknown): OtherFault | undefined {
    const type = typeOf(id);
    if (type === "array" || type === "regex" || type === "undefined") return OF_REFUSED_TYPE;
    if (holdsDollar(id)) return WITH_DOLLAR;
    if (type === "objectId") return this.#repeats(`#${id}`) ? REPEATED : undefined;
    return this.#repeats(type === "object" ? orderKey(id) : equalityKey(id)) ? REPEATED : undefined;
  }

  #repeats(key: string): boolean {
    this.#hashes ??= new Int32Array(2 * SLOTS);
    const [first, second] = [hash(key, 0x85ebca6b), hash(key, 0xc2b2ae35)];
    let slot = (hash(key, 0x9e3779b1) >>> 1) % SLOTS;
    for (; this.#hashes[2 * slot] !== 0; slot = (slot + 1) % SLOTS) {
      if (this.#hashes[2 * slot] === first && this.#hashes[2 * slot + 1] === second) return true;
    }
    if (!this.isFull) {
      this.#hashes.set([first, second], 2 * slot);
      this.#count++;
    }
    return false;
  }
}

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
