import type { Document } from "mongodb";
import { type Element, elementsOf, framed, nameOf } from "./elements.js";
import { setField } from "./fields.js";
import { TYPE_NUMBERS } from "./type.js";
import { fromBytes } from "./typed.js";

// A stored document or a validator can have megabytes, of which one check reaches little. So a large array or document
// is a proxy that reads its bytes when something first looks inside. Its type can be told, and it can be passed on, for free.

/** Up to this size, a value is read at once. */
const EAGER_BYTES = 8192;

const sources = new WeakMap<object, Buffer>();

/** The bytes of a large array or document that `lazyDocument` made. */
export const bytesOf = (container: object): Buffer | undefined => sources.get(container);

const isLargeContainer = ({ type, valueStart, end }: Element) =>
  (type === TYPE_NUMBERS.object || type === TYPE_NUMBERS.array) && end - valueStart > EAGER_BYTES;

/** The same container, with null in the place of each of these elements. */
function withNulls(bytes: Buffer, elements: readonly Element[]): Buffer {
  const parts: Buffer[] = [];
  let kept = 4;
  for (const { start, valueStart, end } of elements) {
    parts.push(bytes.subarray(kept, start), Buffer.of(TYPE_NUMBERS.null), bytes.subarray(start + 1, valueStart));
    kept = end;
  }
  return framed([...parts, bytes.subarray(kept, -1)]);
}

/** Reads an array or a document, but not the large ones inside it. */
function readLevel(bytes: Buffer, type: number): Document {
  const elements = elementsOf(bytes);
  const large = elements.filter(isLargeContainer);
  const { "": container } = fromBytes(framed([Buffer.of(type, 0), withNulls(bytes, large)]));
  for (const [position, element] of elements.entries()) {
    if (!isLargeContainer(element)) continue;
    const name = type === TYPE_NUMBERS.array ? String(position) : nameOf(bytes, element);
    setField(container, name, unread(bytes.subarray(element.valueStart, element.end), element.type));
  }
  return container;
}

function unread(bytes: Buffer, type: number): object {
  const target: Document = type === TYPE_NUMBERS.array ? [] : {};
  let length: number | undefined;
  const read = () => {
    const level = readLevel(bytes, type);
    if (Array.isArray(level)) for (const item of level) target.push(item);
    else for (const name of Object.keys(level)) setField(target, name, level[name]);
    // With no traps left, the proxy passes everything on.
    for (const trap of Object.keys(traps)) Reflect.deleteProperty(traps, trap);
    return target;
  };
  // Symbols are asked for to tell a value's type, and are never fields.
  const holderOf = (name: string | symbol) => (typeof name === "symbol" ? target : read());
  const traps: ProxyHandler<Document> = {
    get(_, name) {
      if (name !== "length" || !Array.isArray(target)) return Reflect.get(holderOf(name), name);
      length ??= elementsOf(bytes).length;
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
  const document = readLevel(bytes, TYPE_NUMBERS.object);
  sources.set(document, bytes);
  return document;
}
