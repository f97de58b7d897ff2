// The options `map` and `blank`, which choose a fix by the value that is found.
import { Decimal128, type Document } from "mongodb";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { allOf, atMost, count } from "../../messages/wording/phrases.js";
import { equalityKey } from "../../mongo/bson/compare.js";
import { type Steps, valueAt } from "../../mongo/bson/fields.js";
import { literal, quoted } from "../../mongo/bson/literal.js";
import { isKeyedObject, typeOf } from "../../mongo/bson/type.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import type { Fix } from "./fix.js";
import { matchPattern, parsePattern } from "./paths.js";

const UNUSED_SHOWN = 5;

interface Entry {
  /** The value that is looked for. */
  readonly old: unknown;
  /** Absent in `blank`. */
  readonly replacement?: unknown;
  isUsed: boolean;
}

interface Table {
  readonly path: string;
  readonly pattern: Steps;
  readonly entries: ReadonlyMap<string, Entry>;
}

/** The driver leaves out a function or a symbol, and a fix with no value would remove the field. */
export function toStoredValue(value: unknown, problem: string): unknown {
  const stored = value === undefined ? undefined : valueAsSent(value);
  if (stored === undefined) throw new TypeError(`mongo-why: ${problem}`);
  return stored;
}

function createTable([path, replacements]: [string, unknown]): Table {
  const pattern = parsePattern("map", path);
  if (!isKeyedObject(replacements))
    throw new TypeError(`mongo-why: map ${quoted(path)} must be an object keyed by text, such as { yes: true }`);
  const entries = new Map<string, Entry>();
  for (const [old, value] of Object.entries(replacements)) {
    const replacement = toStoredValue(value, `map ${quoted(path)} has no value for ${quoted(old)}`);
    entries.set(old, { old, replacement, isUsed: false });
  }
  return { path, pattern, entries };
}

function describeUnused(name: string, entries: ReadonlyMap<string, Entry>, isHidden: boolean): string[] {
  const all = [...new Set(entries.values())];
  const unused = all.filter(({ isUsed }) => !isUsed).map(({ old }) => literal(old, 40));
  if (unused.length === 0) return [];
  if (unused.length === all.length) return [name];
  return [`${name}, for ${isHidden ? count(unused.length, "value") : allOf(atMost(UNUSED_SHOWN, unused))},`];
}

export class ListedValues {
  readonly #tables: readonly Table[];
  /** By `equalityKey`, so that a number matches in any of its types. */
  readonly #blanks = new Map<string, Entry>();

  constructor(map: unknown, blank: unknown) {
    if (!isKeyedObject(map))
      throw new TypeError("mongo-why: map must be an object keyed by path, such as { paid: { yes: true } }");
    if (!Array.isArray(blank)) throw new TypeError('mongo-why: blank must be a list of values, such as ["", "n/a"]');
    this.#tables = Object.entries(map).map(createTable);
    for (const value of blank) {
      const old = toStoredValue(value, "blank has an item that is no BSON value");
      const entry = { old, isUsed: false };
      this.#blanks.set(equalityKey(old), entry);
      // The double -999.9 is only near the decimal with those digits.
      if (typeOf(old) === "double") this.#blanks.set(equalityKey(Decimal128.fromString(String(old))), entry);
    }
  }

  /** The option that lists the value at this place, whether or not it can act there. */
  findOption(steps: Steps, document: Document): "map" | "blank" | undefined {
    const entry = this.#findEntry(steps, document);
    return entry && (entry.replacement === undefined ? "blank" : "map");
  }

  findFix(steps: Steps, document: Document): Fix | undefined {
    const entry = this.#findEntry(steps, document);
    if (!entry) return undefined;
    const value = entry.replacement;
    // An array item stays, as removing it would move the others.
    if (value === undefined && Array.isArray(valueAt(document, steps.slice(0, -1)))) return undefined;
    entry.isUsed = true;
    return { grade: "given", steps, value, option: value === undefined ? "blank" : "map" };
  }

  /** What has given no fix, each in a form such as `map paid`. */
  listUnused(privacy: Privacy): string[] {
    const ofMap = this.#tables.flatMap(({ path, pattern, entries }) =>
      describeUnused(
        `map ${path}`,
        entries,
        privacy.hides(
          pattern.map((step) => (step === "*" ? "0" : step)),
          true,
        ),
      ),
    );
    return [...ofMap, ...describeUnused("blank", this.#blanks, privacy.hides([]))];
  }

  #findEntry(steps: Steps, document: Document): Entry | undefined {
    const value = valueAt(document, steps);
    if (typeof value === "string") {
      for (const { pattern, entries } of this.#tables) {
        const entry = entries.get(value);
        if (entry && matchPattern(pattern, steps, document)) return entry;
      }
    }
    return value === undefined || this.#blanks.size === 0 ? undefined : this.#blanks.get(equalityKey(value));
  }
}
