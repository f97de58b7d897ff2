// Finds the commonest values among any number of them, in bounded memory.
import { createHash } from "node:crypto";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { aType } from "../../messages/wording/phrases.js";
import { equalityKey, identityKey } from "../../mongo/bson/compare.js";
import type { Steps } from "../../mongo/bson/fields.js";
import { literal } from "../../mongo/bson/literal.js";
import { isNumeric, typeOf } from "../../mongo/bson/type.js";
import { fromBytes } from "../../mongo/bson/typed.js";
import type { CountedValue, ValueList } from "./result.js";

/** Up to this many different values are counted exactly. Beyond that, the rarer half is forgotten to make room. */
const MOST_COUNTED = 200;
const MOST_SHOWN = 20;
const LONGEST_KEY = 300;

const isHidden = (value: unknown, places: readonly Steps[], privacy: Privacy) =>
  places.some((steps) => privacy.hidesPartOf(value, steps));

/** A value in words, or only its type if one of its places is hidden. */
export function describeValue(value: unknown, places: readonly Steps[], privacy: Privacy): string {
  if (value === undefined) return "missing";
  if (isHidden(value, places, privacy)) return aType(typeOf(value));
  const showsItsType = !isNumeric(value) && !/^(?:date|objectId)$/.test(typeOf(value));
  return `${showsItsType ? "" : `the ${typeOf(value)} `}${literal(value, 60)}`;
}

/** One value, ready to be counted. Hidden values of one type have the same key. */
export interface KeyedValue {
  readonly key: string;
  readonly words: string;
  /** The key is the value's BSON. We keep no value itself, as a binary one holds on to the whole reply that it came in. */
  readonly isWhole?: boolean;
}

/** The bson package reads an object with a field named `_bsontype`, and refuses to write it. */
function findWholeKey(value: unknown): string | undefined {
  try {
    return identityKey(value);
  } catch {
    return undefined;
  }
}

export function keyValue(value: unknown, places: readonly Steps[], privacy: Privacy): KeyedValue {
  const words = describeValue(value, places, privacy);
  if (value === undefined || isHidden(value, places, privacy)) return { key: words, words };
  // Words are clipped, so two long values can read the same.
  const key = findWholeKey(value);
  if (key && key.length <= LONGEST_KEY) return { key, words, isWhole: true };
  const hash = createHash("sha256").update(key ?? equalityKey(value));
  return { key: hash.digest("base64"), words };
}

const readKey = (key: string): unknown => fromBytes(Buffer.from(key, "base64"))[""];

interface Counter extends KeyedValue {
  count: number;
  /** The most times that it can have been seen, and forgotten, before this count began. */
  readonly missed: number;
}

const highestPossible = ({ count, missed }: Counter) => count + missed;

/** This is the Space-Saving algorithm: a value that makes up more than a hundredth of all is never lost. */
export class ValueCounts {
  #counters = new Map<string, Counter>();
  #total = 0;
  #highestForgotten = 0;

  add(value: KeyedValue): void {
    this.#total++;
    const counter = this.#counters.get(value.key);
    if (counter) {
      counter.count++;
      return;
    }
    if (this.#counters.size >= MOST_COUNTED) this.#forgetRarerHalf();
    this.#counters.set(value.key, { ...value, count: 1, missed: this.#highestForgotten });
  }

  /** The commonest first. Each has its `stored` value, which is not enumerable. */
  result(most = MOST_SHOWN): ValueList {
    const counters = [...this.#counters.values()].sort((left, right) => right.count - left.count);
    const values = counters.slice(0, most).map(({ key, words, count, missed, isWhole }) => {
      const counted: CountedValue = { value: words, count };
      if (missed > 0) counted.isLowerBound = true;
      return Object.defineProperty(counted, "stored", { get: () => (isWhole ? readKey(key) : undefined) });
    });
    return { values, others: values.reduce((rest, { count }) => rest - count, this.#total) };
  }

  #forgetRarerHalf(): void {
    const ranked = [...this.#counters.values()].sort((left, right) => highestPossible(right) - highestPossible(left));
    const [firstForgotten] = ranked.splice(MOST_COUNTED / 2);
    this.#highestForgotten = highestPossible(firstForgotten as Counter);
    this.#counters = new Map(ranked.map((counter) => [counter.key, counter]));
  }
}
