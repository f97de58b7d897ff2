import type { Document } from "mongodb";
import { excerpt } from "../../../mongo/bson/literal.js";
import { TYPE_NUMBERS } from "../../../mongo/bson/type.js";
import { fromBytes, MAX_BYTES } from "../../../mongo/bson/typed.js";
import { startsWithId } from "../bytes.js";
import { UserError } from "../user-error.js";
import { checkShape, MAX_DEPTH, TOO_DEEP } from "./limits.js";
import { BadDocument, type Located } from "./located.js";

const LENGTH_BYTES = 4;
const EMPTY_BYTES = 5;
/** A level of nesting takes at least a type, an empty name and an empty document. */
const SURELY_SHALLOW = MAX_DEPTH * (2 + EMPTY_BYTES);
const TYPE_BYTES: ReadonlySet<number> = new Set(Object.values(TYPE_NUMBERS).map((type) => type & 0xff));

/** BSON has no signature: it starts with a length, a type and a name. Text in UTF-16 can come close to that. */
export function isBson(head: Buffer): boolean {
  if (head.length < EMPTY_BYTES) return false;
  if (head.toString("hex", 0, EMPTY_BYTES) === "0500000000") return true;
  if (!TYPE_BYTES.has(head.readUInt8(LENGTH_BYTES))) return false;
  if (startsWithId(head)) return true;
  const readsAsUtf16 = /^[\uFEFF\s[{][\s[\]{}"]/.test(head.toString("utf16le", 0, LENGTH_BYTES));
  return head.readUInt32LE() <= 2 * MAX_BYTES && (head[EMPTY_BYTES] ?? 0) !== 0 && !readsAsUtf16;
}

/** The documents of a file as mongodump writes it. */
export async function* bsonDocuments(chunks: AsyncIterable<Buffer>, label: string): AsyncGenerator<Located[]> {
  let waiting: Buffer[] = [];
  let waitingLength = 0;
  let needed = LENGTH_BYTES;
  let line = 1;
  try {
    for await (const chunk of chunks) {
      waiting.push(chunk);
      waitingLength += chunk.length;
      if (waitingLength < needed) continue;
      const batch: Located[] = [];
      let bytes = Buffer.concat(waiting);
      for (needed = neededFor(bytes); needed <= bytes.length; needed = neededFor(bytes)) {
        batch.push({ document: parse(bytes.subarray(0, needed)), line });
        bytes = bytes.subarray(needed);
        line++;
      }
      waiting = [bytes];
      waitingLength = bytes.length;
      if (batch.length > 0) yield batch;
    }
    if (waitingLength > 0) throw new BadDocument("the BSON ends inside this document; copy or dump the file again");
  } catch (error) {
    throw error instanceof BadDocument ? new UserError(`${label}:${line}: ${error.message}`) : error;
  }
}

/** How many bytes the next step takes: those of the first document, or of its length. */
function neededFor(bytes: Buffer): number {
  if (bytes.length < LENGTH_BYTES) return LENGTH_BYTES;
  const length = bytes.readInt32LE();
  if (length < EMPTY_BYTES) throw corrupt(`a length of ${length}`);
  if (length <= MAX_BYTES) return length;
  throw new BadDocument("the document is larger than 16 MB, or the BSON is corrupt; dump the file again");
}

function parse(bytes: Buffer): Document {
  let document: Document;
  try {
    document = fromBytes(bytes);
  } catch (error) {
    const { message } = error as Error;
    throw message.includes("call stack") ? new BadDocument(TOO_DEEP) : corrupt(excerpt(message));
  }
  if (bytes.length > SURELY_SHALLOW) checkShape(document);
  return document;
}

function corrupt(reason: string): BadDocument {
  return new BadDocument(`this BSON document is corrupt (${reason}); copy or dump the file again`);
}
