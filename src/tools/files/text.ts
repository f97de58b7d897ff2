import { type Bytes, labelOf, openBytes } from "./bytes.js";
import { UserError } from "./user-error.js";

const UTF16_BY_MARK: Readonly<Record<string, string>> = { fffe: "UTF-16LE", feff: "UTF-16BE" };

/** Files that are no text that we read, by their first bytes in hexadecimal. */
const OTHER_FORMATS: readonly (readonly [signature: RegExp, problem: string])[] = [
  [/^6de29981/, "this is a mongodump archive; dump without --archive and name a .bson file"],
  [/^(504b0304|28b52ffd|fd377a58|425a683.3141|1f8b08)/, "this is compressed, and not just by gzip; unpack it first"],
  [/^(fffe0000|(..)?00)/, "this is UTF-16 with no byte-order mark, UTF-32 or not text; save the file as UTF-8"],
];

/** A text is UTF-8, unless its byte-order mark says that it is UTF-16. */
export const readEncoding = (head: Buffer): string => UTF16_BY_MARK[head.toString("hex", 0, 2)] ?? "UTF-8";

/** Text in chunks of whole characters, without its byte-order mark. */
export async function* decodeText({ head, chunks }: Bytes, label: string): AsyncGenerator<string> {
  const otherFormat = OTHER_FORMATS.find(([signature]) => signature.test(head.toString("hex")));
  const encoding = readEncoding(head);
  const decoder = new TextDecoder(encoding, { fatal: true });
  let isFirst = true;
  try {
    for await (const chunk of chunks) {
      if (otherFormat) throw new UserError(`${label}: ${otherFormat[1]}`);
      const text = decoder.decode(chunk, { stream: true });
      // The decoder removes one byte-order mark, and some programs write a second.
      yield isFirst ? text.replace(/^\uFEFF+/, "") : text;
      isFirst = false;
    }
    // This throws if the last character is not whole.
    decoder.decode();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_ENCODING_INVALID_ENCODED_DATA") throw error;
    const cause = encoding === "UTF-8" ? "in a legacy code page such as Windows-1252" : "damaged";
    throw new UserError(
      `${label}: this is not valid ${encoding}, perhaps ${cause}, or cut short; save the file as UTF-8`,
    );
  }
}

export { labelOf };

const MAX_WHOLE_LENGTH = 16 * 1024 * 1024;

/** The text of a file or of standard input ("-"), in chunks that may end anywhere in a line. */
export async function* textChunks(path: string): AsyncGenerator<string> {
  yield* decodeText(await openBytes(path), labelOf(path));
}

let standardInput: Promise<string> | undefined;

/** The whole text of a small file or of standard input ("-"), as often as it is asked for. */
export function readText(path: string): Promise<string> {
  if (path !== "-") return readWhole(path);
  standardInput ??= readWhole(path);
  return standardInput;
}

async function readWhole(path: string): Promise<string> {
  let text = "";
  for await (const chunk of textChunks(path)) {
    text += chunk;
    if (text.length > MAX_WHOLE_LENGTH) {
      throw new UserError(`${labelOf(path)}: over 16 MB is too large to read whole; check that this is the right file`);
    }
  }
  return text;
}
