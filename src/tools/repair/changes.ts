import type { Document } from "mongodb";
import { type Element, elementsOf, nameOf } from "../../mongo/bson/elements.js";
import { getField } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { serialize } from "../../mongo/bson/versions.js";
import type { Path, Stored, ValueChange } from "./entry.js";

/** Each step is several levels of the update's expression, of which the server takes 150. */
const MOST_STEPS = 20;
/** With more changes than this, an array or a subdocument is replaced whole: the server's work grows with their square. */
const MOST_CHANGES_INSIDE = 100;

/** Whether the driver would send the value as the very bytes that are stored. JavaScript reorders names such as "2". */
function survives(value: unknown, bytes: Buffer, { type, valueStart, end }: Element): boolean {
  const sent = serialize({ "": value }, { ignoreUndefined: false });
  return sent[4] === type && bytes.subarray(valueStart, end).equals(sent.subarray(6, -1));
}

class Comparison {
  readonly changes: ValueChange[] = [];
  isExact = true;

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
      const earlier = this.changes.length;
      this.containers(before as Document, after as Document, element.valueStart, path);
      if (this.changes.length - earlier <= MOST_CHANGES_INSIDE || !survives(before, this.bytes, element)) return;
      this.changes.length = earlier;
    } else {
      this.isExact &&= survives(before, this.bytes, element);
    }
    this.changes.push(after === undefined ? { path, before, position } : { path, before, after });
  }
}

/** The changes that turn a stored document into `after`, if they can be undone exactly. */
export function changesBetween({ document, bytes }: Stored, after: Document): ValueChange[] | undefined {
  const comparison = new Comparison(bytes);
  comparison.containers(document, after, 0, []);
  const id = isDocument(document._id) && elementsOf(bytes).find((element) => nameOf(bytes, element) === "_id");
  return comparison.isExact && (!id || survives(document._id, bytes, id)) ? comparison.changes : undefined;
}
