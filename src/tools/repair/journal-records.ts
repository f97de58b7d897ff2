import type { FileHandle } from "node:fs/promises";
import { crc32 } from "node:zlib";
import { BSON, type Document } from "mongodb";
import { fromBytes } from "../../mongo/bson/typed.js";

// Stored data, described in docs/stored-formats.md: every later release has to read this format.

/** Each record is a BSON document whose last field is the int `crc`: the CRC-32 of its bytes before that int. */
const CHECKSUM_FIELD = Buffer.from("\x10crc\0", "latin1");
/** The four bytes of the checksum, and the zero that ends a BSON document. */
const TRAILER_BYTES = 5;
const SMALLEST_RECORD = 4 + CHECKSUM_FIELD.length + TRAILER_BYTES;
const LARGEST_RECORD = 17 * 1024 * 1024;
const CHUNK_BYTES = 1024 * 1024;

export function encodeRecord(record: Document): Buffer {
  // Outside Node, as on Deno, bson gives a plain Uint8Array.
  const raw = BSON.serialize({ ...record, crc: 0 }, { ignoreUndefined: true });
  const bytes = Buffer.from(raw.buffer, raw.byteOffset, raw.length);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -TRAILER_BYTES)), bytes.length - TRAILER_BYTES);
  return bytes;
}

function hasValidChecksum(bytes: Buffer): boolean {
  const checked = bytes.subarray(0, -TRAILER_BYTES);
  return (
    checked.subarray(-CHECKSUM_FIELD.length).equals(CHECKSUM_FIELD) &&
    crc32(checked) === bytes.readUInt32LE(checked.length)
  );
}

export interface JournalRecord {
  readonly bytes: Buffer;
  readonly start: number;
  /** Bytes that belong to no intact record stand before this one. */
  readonly followsGap: boolean;
}

export const parseRecord = ({ bytes }: JournalRecord): Document => fromBytes(bytes);

/** The intact records between two offsets. After a damaged one, it looks for the next byte by byte, so none is lost. */
export async function* readRecords(file: FileHandle, start: number, end: number): AsyncGenerator<JournalRecord> {
  let window = Buffer.alloc(0);
  let windowStart = start;
  let followsGap = false;
  const loadWindow = async (offset: number, length: number) => {
    window = Buffer.alloc(Math.min(length + CHUNK_BYTES, end - offset));
    windowStart = offset;
    await file.read(window, 0, window.length, offset);
  };
  for (let offset = start; offset + SMALLEST_RECORD <= end; ) {
    if (offset + 4 > windowStart + window.length) await loadWindow(offset, 4);
    const length = window.readInt32LE(offset - windowStart);
    const fits = length >= SMALLEST_RECORD && length <= Math.min(LARGEST_RECORD, end - offset);
    if (fits && offset + length > windowStart + window.length) await loadWindow(offset, length);
    const bytes = fits ? window.subarray(offset - windowStart, offset - windowStart + length) : undefined;
    if (bytes && hasValidChecksum(bytes)) {
      yield { bytes, start: offset, followsGap };
      offset += length;
      followsGap = false;
    } else {
      offset++;
      followsGap = true;
    }
  }
}
