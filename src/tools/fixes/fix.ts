import type { Document } from "mongodb";
import { getField, setField } from "../../mongo/bson/fields.js";
import { type Steps, valueAt } from "../../mongo/bson/paths.js";

/** `lossless` says what the old value said, `guess` is only likely, and `given` is the user's own. */
export type Grade = "lossless" | "guess" | "given";

/** The options by which a user gives fixes. */
export type GivenOption = "rename" | "compute" | "set" | "unset";

/** One change to a document. With neither `value` nor `to`, it removes what is at `steps`. */
export interface Fix {
  readonly grade: Grade;
  readonly steps: Steps;
  readonly value?: unknown;
  /** Where a rename puts the value. */
  readonly to?: Steps;
  /** For a computed value: the places in the stored document that it was computed from. */
  readonly inputs?: readonly Steps[];
}

export const isRemoval = ({ value, to }: Fix): boolean => value === undefined && !to;

export const placesOf = ({ steps, to }: Fix): Steps[] => (to ? [steps, to] : [steps]);

export const placeKey = (steps: Steps): string => steps.join("\0");

/** The keys of a place, and of each one above it. */
export const placesUpTo = (steps: Steps): string[] => steps.map((_, depth) => placeKey(steps.slice(0, depth + 1)));

/** The document with the fixes made, in their order. It shares what they leave alone, and copies the rest once. */
export function withFixes(document: Document, fixes: readonly Fix[]): Document {
  const root = { ...document };
  const copies = new Set<unknown>();

  /** `undefined` removes the field or the item. */
  function put(steps: Steps, value: unknown): void {
    let holder = root;
    for (const step of steps.slice(0, -1)) {
      let child = getField(holder, step);
      if (!copies.has(child)) {
        child = Array.isArray(child) ? [...child] : { ...(child as Document) };
        copies.add(child);
        setField(holder, step, child);
      }
      holder = child as Document;
    }
    const last = steps.at(-1) as string;
    if (value !== undefined) setField(holder, last, value);
    else if (Array.isArray(holder)) holder.splice(Number(last), 1);
    else delete holder[last];
  }

  for (const { steps, value, to } of fixes) {
    const moved = to && valueAt(root, steps);
    put(steps, value);
    if (to) put(to, moved);
  }
  return root;
}
