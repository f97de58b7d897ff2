import type { Document } from "mongodb";
import { getField, type Steps, setField, valueAt } from "../../mongo/bson/fields.js";

/** A `lossless` fix keeps the meaning of the old value, a `guess` is only likely, and a `given` fix is the user's own. */
export type Grade = "lossless" | "guess" | "given";

const BOLDEST_FIRST: readonly Grade[] = ["given", "guess", "lossless"];

/** Of several grades, the one that is furthest from `lossless`. */
export const pickBoldestGrade = (grades: readonly (Grade | undefined)[]): Grade | undefined =>
  BOLDEST_FIRST.find((grade) => grades.includes(grade));

/** The options by which a user gives fixes. */
export type GivenOption = "rename" | "compute" | "set" | "unset" | "map" | "blank";

/** One change to a document. With neither `value` nor `to`, it removes what is at `steps`. */
export interface Fix {
  readonly grade: Grade;
  readonly steps: Steps;
  readonly value?: unknown;
  /** Where a rename puts the value. */
  readonly to?: Steps;
  /** For a computed value: the places in the stored document that it was computed from. */
  readonly inputs?: readonly Steps[];
  /** For a fix that was chosen by the old value: the option that lists it. */
  readonly option?: "map" | "blank";
}

export const isRemoval = ({ value, to }: Fix): boolean => value === undefined && !to;

/** The places that a fix changes: two for a rename, and otherwise one. */
export const listPlaces = ({ steps, to }: Fix): Steps[] => (to ? [steps, to] : [steps]);

/** A text that stands for a place in a `Map` or a `Set`. */
export const placeKey = (steps: Steps): string => steps.join("\0");

/** The `placeKey` of a place, and of each place that holds it. */
export const listEnclosingKeys = (steps: Steps): string[] =>
  steps.map((_, depth) => placeKey(steps.slice(0, depth + 1)));

/** The document with the fixes made, in their order. Only the containers that change are copied, each once. */
export function applyFixes(document: Document, fixes: readonly Fix[]): Document {
  const root = { ...document };
  const copies = new Set<unknown>();

  /** `undefined` removes the field or the item. */
  function setValue(steps: Steps, value: unknown): void {
    let parent = root;
    for (const step of steps.slice(0, -1)) {
      let child = getField(parent, step);
      if (!copies.has(child)) {
        child = Array.isArray(child) ? [...child] : { ...(child as Document) };
        copies.add(child);
        setField(parent, step, child);
      }
      parent = child as Document;
    }
    const last = steps.at(-1) as string;
    if (value !== undefined) setField(parent, last, value);
    else if (Array.isArray(parent)) parent.splice(Number(last), 1);
    else delete parent[last];
  }

  for (const { steps, value, to } of fixes) {
    const moved = to && valueAt(root, steps);
    setValue(steps, value);
    if (to) setValue(to, moved);
  }
  return root;
}
