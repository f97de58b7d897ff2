import type { Document } from "mongodb";
import { runAndKeep } from "../work/meter.js";
import { type Element, elementAt, FIRST_ELEMENT, framed, nameOf } from "./elements.js";
import { setField } from "./fields.js";
import { TYPE_NUMBERS } from "./type.js";
import { fromBytes } from "./typed.js";

// A stored document or a validator can have megabytes, of which one check reaches little. So a large array or document
// is a proxy that reads its bytes when something first looks inside. Its type can be told, and it can be passed on, for free.

/** Up to this size, a value is read at once. */
const EAGER_BYTES = 8192;

/** A container is read in parts of about this size, between which a step can give way. */
const PART_BYTES = 64 * 1024;

const sources = new WeakMap<object, Buffer>();

/** The bytes of a large array or document that `lazyDocument` made. */
export const getBytes = (container: object): Buffer | undefined => sources.get(container);

const isLargeContainer = ({ type, valueStart, end }: Element) =>
  (type === TYPE_NUMBERS.object || type === TYPE_NUMBERS.array) && end - valueStart > EAGER_BYTES;

/** Adds the next fields of a container to `target`, and gives the place of the one after them. Large ones stay unread. */
function readPart(bytes: Buffer, type: number, start: number, target: Document): number {
  const pieces: Buffer[] = [];
  const large: [position: number, element: Element][] = [];
  let copiedUpTo = start;
  let end = start;
  let position = 0;
  for (let element = elementAt(bytes, start); element && end - start < PART_BYTES; element = elementAt(bytes, end)) {
    if (isLargeContainer(element)) {
      // A null keeps its place.
      const name = bytes.subarray(element.start + 1, element.valueStart);
      pieces.push(bytes.subarray(copiedUpTo, element.start), Buffer.of(TYPE_NUMBERS.null), name);
      copiedUpTo = element.end;
      large.push([position, element]);
    }
    end = element.end;
    position++;
  }
  pieces.push(bytes.subarray(copiedUpTo, end));

  const { "": part } = fromBytes(framed([Buffer.of(type, 0), framed(pieces)]));
  for (const [index, element] of large) {
    const name = type === TYPE_NUMBERS.array ? String(index) : nameOf(bytes, element);
    setField(part, name, unread(bytes.subarray(element.valueStart, element.end), element.type));
  }
  if (Array.isArray(part)) for (const item of part) target.push(item);
  else for (const name of Object.keys(part)) setField(target, name, part[name]);
  return end;
}

function countElements(bytes: Buffer): number {
  let count = 0;
  for (let element = elementAt(bytes, FIRST_ELEMENT); element; element = elementAt(bytes, element.end)) count++;
  return count;
}

function unread(bytes: Buffer, type: number): Document {
  const target: Document = type === TYPE_NUMBERS.array ? [] : {};
  let length: number | undefined;
  let next = FIRST_ELEMENT;
  const read = () => {
    while (bytes[next]) next = runAndKeep(() => readPart(bytes, type, next, target));
    // With no traps left, the proxy passes everything on.
    for (const trap of Object.keys(traps)) Reflect.deleteProperty(traps, trap);
    return target;
  };
  // Symbols are asked for to tell a value's type, and are never fields.
  const holderOf = (name: string | symbol) => (typeof name === "symbol" ? target : read());
  const traps: ProxyHandler<Document> = {
    get(_, name) {
      if (name !== "length" || !Array.isArray(target)) return Reflect.get(holderOf(name), name);
      length ??= runAndKeep(() => countElements(bytes));
      return length;
    },
    has: (_, name) => Reflect.has(holderOf(name), name),
    ownKeys: () => Reflect.ownKeys(read()),
    getOwnPropertyDescriptor: (_, name) => Reflect.getOwnPropertyDescriptor(holderOf(name), name),
  };
  const proxy = new Proxy(target, traps);
  sources.set(proxy, bytes);
  return proxy;
}

/** A typed document, not to be changed, whose large parts are read when they are first looked into. */
export function lazyDocument(raw: Uint8Array): Document {
  if (raw.length <= EAGER_BYTES) return fromBytes(raw);
  const bytes = Buffer.from(raw.buffer, raw.byteOffset, raw.length);
  return unread(bytes, TYPE_NUMBERS.object);
}

/** Reads a lazy document's own fields now, within the present step. Even an `await` of the document would read them. */
export function readTopLevel(document: Document): void {
  Object.hasOwn(document, "_id");
}
