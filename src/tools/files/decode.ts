import { isUtf8 } from "node:buffer";
import type { Bytes } from "./bytes.js";
import { UserError } from "./user-error.js";

interface Encoding {
  readonly problem: string;
  /** How many of these bytes make whole characters. The rest wait for the next chunk. */
  wholeLength(bytes: Buffer): number;
  /** The text up to the first invalid character, and whether that is all of it. */
  decode(bytes: Buffer): { text: string; valid: boolean };
}

const UTF8: Encoding = {
  problem: "this is not valid UTF-8, perhaps a legacy code page such as Windows-1252",
  wholeLength(bytes) {
    for (let back = 1; back <= 3; back++) {
      const byte = bytes[bytes.length - back] ?? 0;
      if (byte < 0x80) break;
      if (byte >= 0xc0) return Math.clz32(~byte << 24) > back ? bytes.length - back : bytes.length;
    }
    return bytes.length;
  },
  decode(bytes) {
    const text = bytes.toString();
    if (isUtf8(bytes)) return { text, valid: true };
    const repaired = Buffer.from(text);
    const firstChange = repaired.findIndex((byte, index) => byte !== bytes[index]);
    return { text: bytes.toString("utf8", 0, firstChange), valid: false };
  },
};

function utf16(order: "LE" | "BE"): Encoding {
  return {
    problem: "this is not valid UTF-16",
    wholeLength(bytes) {
      const even = bytes.length & ~1;
      const endsInsidePair = even > 0 && bytes[`readUInt16${order}`](even - 2) >> 10 === 0xd800 >> 10;
      return endsInsidePair ? even - 2 : even;
    },
    decode(bytes) {
      const text = (order === "LE" ? bytes : Buffer.from(bytes).swap16()).toString("utf16le");
      const unpaired = text.search(/\p{Surrogate}/u);
      return unpaired < 0 ? { text, valid: true } : { text: text.slice(0, unpaired), valid: false };
    },
  };
}

/** Files that are no text that we read, by their first bytes in hexadecimal. */
const OTHER_FORMATS: readonly (readonly [RegExp, string])[] = [
  [/^(fffe0000|0000feff|(..000000){2}|(000000..){2})/, "this is UTF-32 or not text; save the file as UTF-8"],
  [/^6de29981/, "this is a mongodump archive; dump without --archive and name a .bson file"],
  [/^(504b0304|28b52ffd|fd377a58|425a683.3141|1f8b08)/, "this is compressed, and not just by gzip; unpack it first"],
];

/** Without a byte-order mark UTF-16 shows by a zero byte, as every format that we read starts with ASCII. */
function encodingOf(head: Buffer): Encoding {
  const start = head.toString("hex", 0, 2);
  if (start === "fffe" || head[1] === 0) return utf16("LE");
  return start === "feff" || head[0] === 0 ? utf16("BE") : UTF8;
}

export const isUtf16 = (head: Buffer): boolean => encodingOf(head) !== UTF8;

/** Text in chunks of whole characters, without its byte-order mark. */
export async function* decodeText({ head, chunks }: Bytes, label: string): AsyncGenerator<string> {
  const encoding = encodingOf(head);
  const otherFormat = OTHER_FORMATS.find(([signature]) => signature.test(head.toString("hex")));
  let waiting: Buffer = Buffer.alloc(0);
  let line = 1;
  let atStart = true;
  for await (const chunk of chunks) {
    if (otherFormat) throw new UserError(`${label}: ${otherFormat[1]}`);
    const bytes = waiting.length > 0 ? Buffer.concat([waiting, chunk]) : chunk;
    const length = encoding.wholeLength(bytes);
    waiting = bytes.subarray(length);
    const { text, valid } = encoding.decode(bytes.subarray(0, length));
    line += countLineBreaks(text);
    if (!valid) throw new UserError(`${label}:${line}: ${encoding.problem}; save the file as UTF-8`);
    yield atStart ? text.replace(/^\uFEFF+/, "") : text;
    atStart = false;
  }
  if (waiting.length > 0) {
    throw new UserError(`${label}:${line}: the text ends inside a character; save the whole file as UTF-8`);
  }
}

function countLineBreaks(text: string): number {
  let count = 0;
  for (let index = text.indexOf("\n"); index >= 0; index = text.indexOf("\n", index + 1)) count++;
  return count;
}
