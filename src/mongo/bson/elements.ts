import { TYPE_NUMBERS } from "./type.js";

export const FIXED_SIZES: Readonly<Record<number, number>> = {
  1: 8,
  6: 0,
  7: 12,
  8: 1,
  9: 8,
  10: 0,
  16: 4,
  17: 8,
  18: 8,
  19: 16,
  127: 0,
  255: 0,
};
/** The bytes of these types that their leading length does not count. */
const UNCOUNTED: Readonly<Record<number, number>> = { 2: 4, 3: 0, 4: 0, 5: 5, 12: 16, 13: 4, 14: 4, 15: 0 };

/** One field of a document's bytes. */
export interface Element {
  readonly type: number;
  readonly start: number;
  readonly valueStart: number;
  readonly end: number;
}

/** The field that starts at this place of a well-formed document or array. `undefined` after the last one. */
export function elementAt(bytes: Buffer, start: number): Element | undefined {
  const type = bytes[start];
  if (!type) return undefined;
  const valueStart = bytes.indexOf(0, start + 1) + 1;
  const end =
    type === TYPE_NUMBERS.regex
      ? bytes.indexOf(0, bytes.indexOf(0, valueStart) + 1) + 1
      : valueStart + (FIXED_SIZES[type] ?? bytes.readInt32LE(valueStart) + (UNCOUNTED[type] as number));
  return { type, start, valueStart, end };
}

/** Where the first field of a document starts, after its length. */
export const FIRST_ELEMENT = 4;

/** The fields of the well-formed document or array that starts at `offset`. */
export function listElements(bytes: Buffer, offset = 0): Element[] {
  const elements: Element[] = [];
  for (let element = elementAt(bytes, offset + FIRST_ELEMENT); element; element = elementAt(bytes, element.end))
    elements.push(element);
  return elements;
}

export const nameOf = (bytes: Buffer, { start, valueStart }: Element): string =>
  bytes.toString("utf8", start + 1, valueStart - 1);

/** The document of these fields' bytes. */
export function framed(parts: readonly Buffer[]): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(4), ...parts, Buffer.alloc(1)]);
  bytes.writeInt32LE(bytes.length);
  return bytes;
}
