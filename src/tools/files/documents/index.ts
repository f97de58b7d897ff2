import { labelOf, type OnProgress, openBytes } from "../bytes.js";
import { decodeText } from "../decode.js";
import { bsonDocuments, isBson } from "./bson-documents.js";
import { jsonDocuments } from "./json-documents.js";
import type { Located, Warn } from "./located.js";

export type { Located };

const SAMPLE_LENGTH = 16 * 1024;
const JSON_STRING = /"[^"\\\n]*(?:\\.[^"\\\n]*)*(?:"|\\?$)/gm;
const SHELL_START = /^(?:\/[/*]|use\s+\S+\s*$|db[.[]|(?:module\.exports\s*=|export default)\s*[[{])/m;
/** Outside the strings of JSON: a name with no quotes, a single quote, or a constructor. */
const SHELL_SYNTAX = /[{,]\s*[\p{L}_$][\p{L}\w$]*\s*:|[:,[{]\s*'|[A-Za-z]\w*\(/u;

const JSON_NAME = /\.(?:nd)?jsonl?(?:\.gz)?$/i;

export const isTableName = (path: string): boolean => /\.(?:csv|tsv|tab)(?:\.gz)?$/i.test(path);

function formatOf(sample: string, path: string): "json" | "shell" | "table" {
  const start = sample.trimStart();
  const isScriptName = /\.(?:[cm]?js|mongodb)(?:\.gz)?$/i.test(path);
  if (/^(?:\{|\[\s*[{\]/])/.test(start) || (start.startsWith("[") && !isTableName(path)))
    return isScriptName || SHELL_SYNTAX.test(start.replace(JSON_STRING, '""')) ? "shell" : "json";
  if (isTableName(path)) return "table";
  if (isScriptName || SHELL_START.exec(start)?.index === 0) return "shell";
  const hasStrayDocuments = /^(?:\s*\{|<)/m.test(start);
  return /[,;\t|]/.test(start) && !JSON_NAME.test(path) && !hasStrayDocuments ? "table" : "json";
}

/** The start of a text, and all of it again. */
async function sampled(chunks: AsyncGenerator<string>): Promise<[string, AsyncGenerator<string>]> {
  let sample = "";
  while (sample.length < SAMPLE_LENGTH) {
    const next = await chunks.next();
    if (next.done) break;
    sample += next.value;
  }
  async function* whole() {
    yield sample;
    yield* chunks;
  }
  return [sample.slice(0, SAMPLE_LENGTH), whole()];
}

/** The typed documents of a file or of standard input ("-"), in batches. The content tells the format. */
export async function* readDocuments(
  path: string,
  onProgress?: OnProgress,
  warn: Warn = () => {},
): AsyncGenerator<Located[]> {
  const label = labelOf(path);
  const bytes = await openBytes(path, onProgress);
  if (!isTableName(path) && isBson(bytes.head)) return yield* bsonDocuments(bytes.chunks, label);
  const text = decodeText(bytes, label);
  try {
    const [sample, chunks] = await sampled(text);
    const format = formatOf(sample, path);
    if (format === "json") return yield* jsonDocuments(chunks, label);
    if (format === "table")
      return yield* (await import("./table-documents.js")).tableDocuments(chunks, sample, label, warn);
    if (JSON_NAME.test(path)) warn(`${label} is in the shell's syntax, which mongoimport does not read`);
    yield* (await import("./shell-documents.js")).shellDocuments(chunks, label);
  } finally {
    await text.return(undefined);
  }
}
