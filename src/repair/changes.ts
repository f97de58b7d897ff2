import type { Document } from "mongodb";
import { type Element, elementsOf, nameOf } from "../bson/elements.js";
import { identityKey } from "../bson/equality.js";
import { getField } from "../bson/fields.js";
import { valueAt } from "../bson/paths.js";
import { isDocument } from "../bson/type.js";
import { fromBytes } from "../bson/typed.js";
import { serialize } from "../bson/versions.js";

/** Names of fields, and numbers for array items. */
export type Path = readonly (string | number)[];

/** A value that changes. A field that is added has no `before`, and one that is removed no `after`. */
export interface Change {
  readonly path: Path;
  readonly before?: unknown;
  readonly after?: unknown;
  /** Where a removed field stood among its neighbours. */
  readonly position?: number;
}

/** The one write of one document, as the journal holds it. */
export interface Entry {
  readonly _id: unknown;
  readonly changes: readonly Change[];
}

/** A typed document, and its bytes on the server. */
export interface Stored {
  readonly document: Document;
  readonly bytes: Buffer;
}

export function storedOf(raw: Uint8Array): Stored {
  const bytes = Buffer.from(raw.buffer, raw.byteOffset, raw.length);
  return { document: fromBytes(bytes), bytes };
}

/** A write holds each old and new value once, and a command may have 16 MB. */
const MOST_CHANGED_BYTES = 6 * 1024 * 1024;
/** Each step is several levels of the update's expression, of which the server takes 150. */
const MOST_STEPS = 20;

/** Whether the driver would send the value as the very bytes that are stored. JavaScript reorders names such as "2". */
function survives(value: unknown, bytes: Buffer, { type, valueStart, end }: Element): boolean {
  const sent = serialize({ "": value }, { ignoreUndefined: false });
  return sent[4] === type && bytes.subarray(valueStart, end).equals(sent.subarray(6, -1));
}

class Comparison {
  readonly changes: Change[] = [];
  isExact = true;
  size = 0;

  constructor(private readonly bytes: Buffer) {}

  /** The new document shares with the old one all that is unchanged. */
  containers(before: Document, after: Document, offset: number, path: Path): void {
    const elements = elementsOf(this.bytes, offset);
    // A repeated name would be lost.
    this.isExact &&= elements.length === Object.keys(before).length && path.length < MOST_STEPS;
    for (const [position, element] of elements.entries()) {
      const step = Array.isArray(before) ? position : nameOf(this.bytes, element);
      const [old, next] = [getField(before, String(step)), getField(after, String(step))];
      if (!Object.is(old, next)) this.#values(old, next, element, [...path, step], position);
    }
    for (const name of Object.keys(after)) {
      if (!Object.hasOwn(before, name)) this.changes.push({ path: [...path, name], after: after[name] });
    }
  }

  #values(before: unknown, after: unknown, element: Element, path: Path, position: number): void {
    const areAlike = Array.isArray(before)
      ? Array.isArray(after) && before.length === after.length
      : isDocument(before) && isDocument(after);
    if (areAlike) {
      this.containers(before as Document, after as Document, element.valueStart, path);
      return;
    }
    this.isExact &&= survives(before, this.bytes, element);
    this.size += element.end - element.start;
    this.changes.push(after === undefined ? { path, before, position } : { path, before, after });
  }
}

export const NOT_EXACT = "a value that would change is too large or deep, or could not be put back byte for byte";

/** The write that turns a stored document into `after`, if it can be undone exactly. */
export function entryFor({ document, bytes }: Stored, after: Document): Entry | undefined {
  const comparison = new Comparison(bytes);
  comparison.containers(document, after, 0, []);
  const id = isDocument(document._id) && elementsOf(bytes).find((element) => nameOf(bytes, element) === "_id");
  const isExact =
    comparison.isExact && comparison.size <= MOST_CHANGED_BYTES && (!id || survives(document._id, bytes, id));
  return isExact ? { _id: document._id, changes: comparison.changes } : undefined;
}

export function reversed({ _id, changes }: Entry): Entry {
  return {
    _id,
    changes: changes.map(({ path, before, after, position }) => ({ path, before: after, after: before, position })),
  };
}

/** Whether each changed place holds exactly its value from that side of the change. */
export function holds(document: Document, { changes }: Entry, side: "before" | "after"): boolean {
  return changes.every((change) => {
    const steps = change.path.map(String);
    const [found, wanted] = [valueAt(document, steps), change[side]];
    if (wanted === undefined) return found === undefined && isDocument(valueAt(document, steps.slice(0, -1)));
    return found !== undefined && identityKey(found) === identityKey(wanted);
  });
}
