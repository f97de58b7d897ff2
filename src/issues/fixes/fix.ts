import type { Document } from "mongodb";
import { getField, setField } from "../../bson/fields.js";
import { type Steps, valueAt } from "../../bson/paths.js";

/** `lossless` says what the old value said, `guess` is only likely, and `given` is the user's own. */
export type Grade = "lossless" | "guess" | "given";

/** One change to a document. With neither `value` nor `to`, it removes what is at `steps`. */
export interface Fix {
  readonly grade: Grade;
  readonly steps: Steps;
  readonly value?: unknown;
  /** Where a rename puts the value. */
  readonly to?: Steps;
}

/** A copy that shares all but the way to `steps`. `undefined` removes the field or the item. */
function withValue(container: unknown, [step, ...rest]: Steps, value: unknown): unknown {
  if (step === undefined) return value;
  const child = withValue(getField((container ?? {}) as Document, step), rest, value);
  if (Array.isArray(container))
    return child === undefined ? container.toSpliced(Number(step), 1) : container.with(Number(step), child);
  const copy: Document = { ...(container as Document) };
  if (child === undefined) delete copy[step];
  else setField(copy, step, child);
  return copy;
}

export function withFix(document: Document, { steps, value, to }: Fix): Document {
  const changed = withValue(document, steps, value);
  return (to ? withValue(changed, to, valueAt(document, steps)) : changed) as Document;
}
