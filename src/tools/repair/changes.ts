import type { Document } from "mongodb";
import { type Element, listElements, nameOf } from "../../mongo/bson/elements.js";
import { getField } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { serialize } from "../../mongo/bson/versions.js";
import type { Path, StoredDocument, ValueChange } from "./entry.js";

/** Each step of a path takes several levels of the update's expression, and the server allows 150 levels. */
const MOST_STEPS = 20;
/** With more changes than this, an array or a subdocument is replaced whole: the server's work grows with their square. */
const MOST_CHANGES_INSIDE = 100;

/** Whether the driver would send the value as the very bytes that are stored. JavaScript reorders names such as "2". */
function isRestorable(value: unknown, bytes: Buffer, { type, valueStart, end }: Element): boolean {
  // After four bytes of length come the type, the end of the empty name, the value and the end of the document.
  const sent = serialize({ "": value }, { ignoreUndefined: false });
  return sent[4] === type && bytes.subarray(valueStart, end).equals(sent.subarray(6, -1));
}

/** Whether two values are both documents, or both arrays of one length. */
function haveSameShape(before: unknown, after: unknown): boolean {
  if (Array.isArray(before)) return Array.isArray(after) && before.length === after.length;
  return isDocument(before) && isDocument(after);
}

class Comparison {
  readonly changes: ValueChange[] = [];
  isUndoable = true;

  constructor(private readonly bytes: Buffer) {}

  /** `after` shares all its unchanged values with `before`, so `Object.is` finds the changed ones. */
  compareContainers(before: Document, after: Document, offset: number, path: Path): void {
    const elements = listElements(this.bytes, offset);
    // BSON can hold a name twice, and a JavaScript object then loses one of the values.
    const repeatsName = elements.length !== Object.keys(before).length;
    if (repeatsName || path.length >= MOST_STEPS) this.isUndoable = false;
    for (const [position, element] of elements.entries()) {
      const step = Array.isArray(before) ? position : nameOf(this.bytes, element);
      const oldValue = getField(before, String(step));
      const newValue = getField(after, String(step));
      if (!Object.is(oldValue, newValue)) this.#compareValues(oldValue, newValue, element, [...path, step], position);
    }
    for (const name of Object.keys(after)) {
      if (!Object.hasOwn(before, name)) this.changes.push({ path: [...path, name], after: after[name] });
    }
  }

  #compareValues(before: unknown, after: unknown, element: Element, path: Path, position: number): void {
    if (haveSameShape(before, after)) {
      const changesOutside = this.changes.length;
      this.compareContainers(before as Document, after as Document, element.valueStart, path);
      const changesInside = this.changes.length - changesOutside;
      if (changesInside <= MOST_CHANGES_INSIDE || !isRestorable(before, this.bytes, element)) return;
      this.changes.length = changesOutside;
    } else {
      this.isUndoable &&= isRestorable(before, this.bytes, element);
    }
    this.changes.push(after === undefined ? { path, before, position } : { path, before, after });
  }
}

/** An `_id` that is a document finds its owner only if we can send it as it is stored. */
function canSendId({ document, bytes }: StoredDocument): boolean {
  if (!isDocument(document._id)) return true;
  const element = listElements(bytes).find((field) => nameOf(bytes, field) === "_id");
  return !element || isRestorable(document._id, bytes, element);
}

/** The changes that turn a stored document into `after`, or `undefined` if they could not be undone byte for byte. */
export function listChanges(stored: StoredDocument, after: Document): ValueChange[] | undefined {
  const comparison = new Comparison(stored.bytes);
  comparison.compareContainers(stored.document, after, 0, []);
  return comparison.isUndoable && canSendId(stored) ? comparison.changes : undefined;
}
