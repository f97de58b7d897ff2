import { BSON } from "mongodb";
import { type Element, elementsOf, framed, nameOf } from "../../mongo/bson/elements.js";
import { byteSize } from "../../mongo/bson/size.js";
import { TYPE_NUMBERS } from "../../mongo/bson/type.js";
import { fromBytes, TYPED } from "../../mongo/bson/typed.js";
import { serialize } from "../../mongo/bson/versions.js";
import { type Identity, identityOf, type Path, type Stored, type ValueChange } from "./entry.js";

/** An array item as it was read, so that a write cannot land in another that has taken its place. */
export interface Anchor {
  readonly path: Path;
  /** With a Map for each document, which keeps names such as "2" in their place. */
  readonly item: unknown;
  readonly arrayLength: number;
}

/** Changes to one document as it was read, which are made only if it is still the same in those places. */
export interface GuardedWrite extends Identity {
  readonly changes: readonly ValueChange[];
  readonly anchors: readonly Anchor[];
  /** The fields that a new value was computed from, as they were read. One that is missing has no value. */
  readonly inputs: readonly { readonly name: string; readonly value: unknown }[];
  /** About how much of a command its values take, and how much the expressions that it may share with others. */
  readonly valueBytes: number;
  readonly expressionBytes: number;
}

/** A command may have 16 MB. */
export const MOST_WRITE_BYTES = 14 * 1024 * 1024;
const EXPRESSION_BYTES_PER_STEP = 400;

function inOrder(bytes: Buffer, element: Element): unknown {
  const { type, valueStart, end } = element;
  if (type === TYPE_NUMBERS.array) return elementsOf(bytes, valueStart).map((item) => inOrder(bytes, item));
  if (type === TYPE_NUMBERS.object)
    return new Map(elementsOf(bytes, valueStart).map((field) => [nameOf(bytes, field), inOrder(bytes, field)]));
  return fromBytes(framed([Buffer.of(type, 0), bytes.subarray(valueStart, end)]))[""];
}

function itemsAt(bytes: Buffer, names: Path): Element[] {
  let elements = elementsOf(bytes);
  for (const name of names) {
    const { valueStart } = elements.find((element) => nameOf(bytes, element) === name) as Element;
    elements = elementsOf(bytes, valueStart);
  }
  return elements;
}

const REPLACEMENT_CHARACTER = Buffer.from("\uFFFD");

function isAllUtf8(bytes: Buffer): boolean {
  try {
    BSON.deserialize(bytes, TYPED);
    return true;
  } catch {
    return false;
  }
}

/** Whether its conditions may hold text that is not UTF-8 on the server, and so could never be met. */
export function holdsMisreadText({ _id, key, anchors, inputs, changes }: GuardedWrite, { bytes }: Stored): boolean {
  const conditions = serialize({ _id, key, anchors, inputs, paths: changes.map(({ path }) => path) }, {});
  return Buffer.from(conditions).includes(REPLACEMENT_CHARACTER) && !isAllUtf8(bytes);
}

/** `changes` must be of places that the document has. */
export function guardedWrite(
  stored: Stored,
  changes: readonly ValueChange[],
  shardKey: readonly string[],
  inputNames: readonly string[] = [],
): GuardedWrite {
  const identity = identityOf(stored.document, shardKey);
  const anchors = new Map<string, Anchor>();
  const arrays = new Map<string, Element[]>();
  let valueBytes = 2 * byteSize(identity._id) + 2 * byteSize(identity.key);
  let steps = 0;
  for (const { path, before, after } of changes) {
    valueBytes += byteSize(before) + byteSize(after) + 64;
    steps += path.length;
    // The outermost item holds all the others.
    const depth = path.findIndex((step) => typeof step === "number");
    const itemPath = path.slice(0, depth + 1);
    if (depth < 0 || anchors.has(JSON.stringify(itemPath))) continue;
    const arrayKey = JSON.stringify(path.slice(0, depth));
    const items = arrays.get(arrayKey) ?? itemsAt(stored.bytes, path.slice(0, depth));
    arrays.set(arrayKey, items);
    const element = items[path[depth] as number] as Element;
    anchors.set(JSON.stringify(itemPath), {
      path: itemPath,
      item: inOrder(stored.bytes, element),
      arrayLength: items.length,
    });
    valueBytes += element.end - element.start + 32;
    steps += itemPath.length;
  }
  const fields = inputNames.length > 0 ? elementsOf(stored.bytes) : [];
  const inputs = inputNames.map((name) => {
    const element = fields.find((field) => nameOf(stored.bytes, field) === name);
    valueBytes += (element ? element.end - element.start : 0) + 32;
    return { name, value: element && inOrder(stored.bytes, element) };
  });
  const expressionBytes = (steps + inputs.length) * EXPRESSION_BYTES_PER_STEP;
  return { ...identity, changes, anchors: [...anchors.values()], inputs, valueBytes, expressionBytes };
}
