import type { FileHandle } from "node:fs/promises";
import { crc32 } from "node:zlib";
import { BSON, type Document } from "mongodb";
import { fromBytes } from "../../mongo/bson/typed.js";

// Stored data, described in docs/stored-formats.md: every later release has to read this format.

/** Each record is a BSON document whose last field is the int `crc`: the CRC-32 of its bytes before that int. */
const CHECKSUM_FIELD = Buffer.from("\x10crc\0", "latin1");
const TRAILER_BYTES = 5;
const SMALLEST = 4 + CHECKSUM_FIELD.length + TRAILER_BYTES;
const LARGEST = 17 * 1024 * 1024;
const CHUNK_BYTES = 1024 * 1024;

export function recordBytes(record: Document): Buffer {
  // Outside Node, as on Deno, bson gives a plain Uint8Array.
  const raw = BSON.serialize({ ...record, crc: 0 }, { ignoreUndefined: true });
  const bytes = Buffer.from(raw.buffer, raw.byteOffset, raw.length);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -TRAILER_BYTES)), bytes.length - TRAILER_BYTES);
  return bytes;
}

function isSound(bytes: Buffer): boolean {
  const checked = bytes.subarray(0, -TRAILER_BYTES);
  return (
    checked.subarray(-CHECKSUM_FIELD.length).equals(CHECKSUM_FIELD) &&
    crc32(checked) === bytes.readUInt32LE(checked.length)
  );
}

export interface PlacedRecord {
  readonly bytes: Buffer;
  readonly start: number;
  /** Bytes that are no record stand before it. */
  readonly followsGap: boolean;
}

export const recordOf = ({ bytes }: PlacedRecord): Document => fromBytes(bytes);

/** The sound records between two offsets. After a torn one, it looks for the next, so a journal is never cut short. */
export async function* recordsIn(file: FileHandle, start: number, end: number): AsyncGenerator<PlacedRecord> {
  let [window, windowStart] = [Buffer.alloc(0), start];
  let followsGap = false;
  const load = async (at: number, length: number) => {
    window = Buffer.alloc(Math.min(length + CHUNK_BYTES, end - at));
    windowStart = at;
    await file.read(window, 0, window.length, at);
  };
  for (let at = start; at + SMALLEST <= end; ) {
    if (at + 4 > windowStart + window.length) await load(at, 4);
    const length = window.readInt32LE(at - windowStart);
    const fits = length >= SMALLEST && length <= Math.min(LARGEST, end - at);
    if (fits && at + length > windowStart + window.length) await load(at, length);
    const bytes = fits ? window.subarray(at - windowStart, at - windowStart + length) : undefined;
    if (bytes && isSound(bytes)) {
      yield { bytes, start: at, followsGap };
      [at, followsGap] = [at + length, false];
    } else [at, followsGap] = [at + 1, true];
  }
}
