import { BSON } from "mongodb";
import { type Element, framed, listElements, nameOf } from "../../mongo/bson/elements.js";
import { TYPE_NUMBERS } from "../../mongo/bson/type.js";
import { byteSize, fromBytes, TYPED } from "../../mongo/bson/typed.js";
import { serialize } from "../../mongo/bson/versions.js";
import { getIdentity, type Identity, type Path, type StoredDocument, type ValueChange } from "./entry.js";

/** An array item as it was read, so that a write cannot land in another that has taken its place. */
interface ItemGuard {
  readonly path: Path;
  readonly item: unknown;
  readonly arrayLength: number;
}

/** Changes to one document, which the server makes only if the document still holds what we read in those places. */
export interface GuardedWrite extends Identity {
  readonly changes: readonly ValueChange[];
  readonly items: readonly ItemGuard[];
  /** The fields from which a new value was computed, as they were read. A missing field has no value. */
  readonly inputs: readonly { readonly name: string; readonly value: unknown }[];
  /** An estimate of the bytes that its values take in a command. */
  readonly valueBytes: number;
  /** The same for its expressions, which all the writes of one statement share. */
  readonly expressionBytes: number;
}

/** A command may have 16 MB, and our sizes are estimates. */
const MOST_WRITE_BYTES = 14 * 1024 * 1024;
const EXPRESSION_BYTES_PER_STEP = 400;

export const fitsCommand = (write: GuardedWrite): boolean =>
  write.valueBytes + write.expressionBytes <= MOST_WRITE_BYTES;

/** Reads a value with a Map for each document, as an object would move names such as "2" to the front. */
function readOrderedValue(bytes: Buffer, { type, valueStart, end }: Element): unknown {
  if (type === TYPE_NUMBERS.array) return listElements(bytes, valueStart).map((item) => readOrderedValue(bytes, item));
  if (type === TYPE_NUMBERS.object)
    return new Map(
      listElements(bytes, valueStart).map((field) => [nameOf(bytes, field), readOrderedValue(bytes, field)]),
    );
  return fromBytes(framed([Buffer.of(type, 0), bytes.subarray(valueStart, end)]))[""];
}

function locateItems(bytes: Buffer, arrayPath: Path): Element[] {
  let elements = listElements(bytes);
  for (const name of arrayPath) {
    const { valueStart } = elements.find((element) => nameOf(bytes, element) === name) as Element;
    elements = listElements(bytes, valueStart);
  }
  return elements;
}

/** For each change that is inside an array, the outermost item around it. That item's guard covers the inner ones. */
function locateChangedItems(bytes: Buffer, changes: readonly ValueChange[]) {
  const items = new Map<string, { path: Path; element: Element; arrayLength: number }>();
  const arrays = new Map<string, Element[]>();
  for (const change of changes) {
    const depth = change.path.findIndex((step) => typeof step === "number");
    if (depth < 0) continue;
    const arrayPath = change.path.slice(0, depth);
    const elements = arrays.get(JSON.stringify(arrayPath)) ?? locateItems(bytes, arrayPath);
    arrays.set(JSON.stringify(arrayPath), elements);
    const path = change.path.slice(0, depth + 1);
    const element = elements[Number(path.at(-1))] as Element;
    items.set(JSON.stringify(path), { path, element, arrayLength: elements.length });
  }
  return items.values();
}

/** `changes` must be at places that the document has. */
export function createGuardedWrite(
  { document, bytes }: StoredDocument,
  changes: readonly ValueChange[],
  shardKey: readonly string[],
  inputNames: readonly string[] = [],
): GuardedWrite {
  const identity = getIdentity(document, shardKey);
  // The filter and the update each hold the identity. The 64 and 32 below allow for the bytes around a value.
  let valueBytes = 2 * byteSize(identity._id) + 2 * byteSize(identity.key);
  let steps = inputNames.length;
  for (const { path, before, after } of changes) {
    valueBytes += byteSize(before) + byteSize(after) + 64;
    steps += path.length;
  }
  const items: ItemGuard[] = [];
  for (const { path, element, arrayLength } of locateChangedItems(bytes, changes)) {
    items.push({ path, item: readOrderedValue(bytes, element), arrayLength });
    valueBytes += element.end - element.start + 32;
    steps += path.length;
  }
  const fields = inputNames.length > 0 ? listElements(bytes) : [];
  const inputs = inputNames.map((name) => {
    const element = fields.find((field) => nameOf(bytes, field) === name);
    valueBytes += (element ? element.end - element.start : 0) + 32;
    return { name, value: element && readOrderedValue(bytes, element) };
  });
  return { ...identity, changes, items, inputs, valueBytes, expressionBytes: steps * EXPRESSION_BYTES_PER_STEP };
}

function isValidUtf8(bytes: Buffer): boolean {
  try {
    BSON.deserialize(bytes, TYPED);
    return true;
  } catch {
    return false;
  }
}

/** We read stored text that is not UTF-8 with U+FFFD in it. A guard that holds such a text could never match. */
export function holdsMisreadText(
  { _id, key, items, inputs, changes }: GuardedWrite,
  { bytes }: StoredDocument,
): boolean {
  const guards = serialize({ _id, key, items, inputs, paths: changes.map(({ path }) => path) }, {});
  return Buffer.from(guards).includes("\uFFFD") && !isValidUtf8(bytes);
}
