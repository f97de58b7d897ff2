import { BSON, type Document } from "mongodb";
import { fromBytes, TYPED } from "./typed.js";

/** Up to this size, a document is read at once. */
const EAGER_BYTES = 8192;

const sources = new WeakMap<Document, Uint8Array>();

/** The bytes of a large document that `lazyDocument` made. */
export const bytesOf = (document: Document): Uint8Array | undefined => sources.get(document);

function deferChildren(container: Document): Document {
  for (const [name, child] of Object.entries(container)) {
    if (Array.isArray(child)) deferChildren(child);
    if (!ArrayBuffer.isView(child)) continue;
    let value: Document | undefined;
    Object.defineProperty(container, name, { get: () => (value ??= lazyDocument(child as Uint8Array)) });
  }
  return container;
}

/**
 * A typed document, not to be changed, whose parts are read when they are first looked at. A validator can have
 * megabytes, of which one document reaches little.
 */
export function lazyDocument(bytes: Uint8Array): Document {
  if (bytes.length <= EAGER_BYTES) return fromBytes(bytes);
  const document = deferChildren(BSON.deserialize(bytes, { ...TYPED, raw: true }));
  sources.set(document, bytes);
  return document;
}
