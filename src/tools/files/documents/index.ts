import { type Bytes, labelOf, type OnProgress, openBytes } from "../bytes.js";
import { decodeText, readEncoding } from "../text.js";
import { bsonDocuments, isBson } from "./bson-documents.js";
import { sampled } from "./chunks.js";
import { jsonDocuments } from "./json-documents.js";
import type { ImportFlags, Located, ScriptWrite, Warn } from "./located.js";

export type FileFormat = "json" | "shell" | "table";

export interface FileOptions {
  readonly flags?: ImportFlags;
  /** Is told where mongoimport would fail on the file, or misread it. */
  readonly warn?: Warn;
  /** Is told what is odd, though mongoimport stores it as it is written. */
  readonly remark?: Warn;
  readonly onProgress?: OnProgress;
  /** Is told the format of a text before its first document. */
  readonly onFormat?: (format: FileFormat) => void;
  /** Is given the writes of a script, which has no batches. */
  readonly onScript?: (writes: readonly ScriptWrite[]) => Promise<void> | void;
}

const SAMPLE_LENGTH = 16 * 1024;
const JSON_STRING = /"[^"\\\n]*(?:\\.[^"\\\n]*)*(?:"|\\?$)/gm;
const SHELL_START =
  /^(?:\/[/*]|#!|use\s+[\w"'$-]+;?\s*$|(?:const|let|var)\s+[\w${}, ]+=|(?:db|conn)\s*=|(?:use|print|console\.log)\(|db[.[]|(?:module\.exports\s*=|export default)\s*[[{])/m;
/** Outside the strings of JSON: a name with no quotes, a single quote, or a constructor. */
const SHELL_SYNTAX = /[{,]\s*[\p{L}_$][\p{L}\w$]*\s*:|[:,[{]\s*'|[A-Za-z]\w*\(/u;

const JSON_NAME = /\.(?:nd)?jsonl?(?:\.gz)?$/i;
const LINES_NAME = /\.(?:ndjson|jsonl)(?:\.gz)?$/i;

const isTableName = (path: string): boolean => /\.(?:csv|tsv|tab)(?:\.gz)?$/i.test(path);

function formatOf(sample: string, path: string, flags: ImportFlags): FileFormat {
  const start = sample.trimStart();
  const isScriptName = /\.(?:[cm]?[jt]s|mongodb|sh)(?:\.gz)?$/i.test(path);
  if (/^(?:\{|\[\s*[{\]/])/.test(start) || (start.startsWith("[") && !isTableName(path)))
    return isScriptName || SHELL_SYNTAX.test(start.replace(JSON_STRING, '""')) ? "shell" : "json";
  if (isTableName(path)) return "table";
  if (isScriptName || SHELL_START.exec(start)?.index === 0) return "shell";
  if (flags.columnsHaveTypes && !JSON_NAME.test(path)) return "table";
  const hasStrayDocuments = /^(?:\s*\{|<)/m.test(start);
  return /[,;\t|]/.test(start) && !JSON_NAME.test(path) && !hasStrayDocuments ? "table" : "json";
}

/** What we undo before reading a text, and mongoimport does not. */
function encodingProblems({ head, wasGzip }: Bytes): string[] {
  const problems: string[] = [];
  if (wasGzip)
    problems.push("is gzip, which mongoimport does not unpack; pipe it through gunzip -c, here and to mongoimport");
  if (readEncoding(head) !== "UTF-8") problems.push("is UTF-16, on which mongoimport fails; save it as UTF-8");
  if (head.toString("hex", 0, 6) === "efbbbfefbbbf")
    problems.push("starts with two byte-order marks, and mongoimport passes over only one; remove them");
  return problems;
}

/** The typed documents of a file or of standard input ("-"), in batches. The content tells the format. */
export async function* readDocuments(path: string, options: FileOptions = {}): AsyncGenerator<Located[]> {
  const { flags = {}, warn = () => {}, remark, onProgress, onFormat, onScript } = options;
  const label = labelOf(path);
  const bytes = await openBytes(path, onProgress);
  if (!isTableName(path) && isBson(bytes.head)) return yield* bsonDocuments(bytes.chunks, label);
  const text = decodeText(bytes, label);
  try {
    const [sample, chunks] = await sampled(text, SAMPLE_LENGTH);
    const format = formatOf(sample, path, flags);
    onFormat?.(format);
    if (format === "shell") {
      if (JSON_NAME.test(path)) warn(`${label} is in the shell's syntax, which mongoimport does not read`);
      return yield* (await import("./shell-file.js")).shellFile(chunks, { sample, label, onScript });
    }
    for (const problem of encodingProblems(bytes)) warn(`${label} ${problem}`);
    if (format === "table")
      return yield* (await import("./table-documents.js")).tableDocuments(chunks, {
        sample,
        label,
        flags,
        warn,
        remark,
      });
    for (const flag of ["columnsHaveTypes", "ignoreBlanks"] as const)
      if (flags[flag]) warn(`${label} is JSON, for which mongoimport refuses --${flag}; leave it out`);
    if (LINES_NAME.test(path) && sample.trimStart().startsWith("["))
      warn(`${label} holds an array, and not a document a line; name it .json, and give mongoimport --jsonArray`);
    yield* jsonDocuments(chunks, label, warn);
  } finally {
    await text.return(undefined);
  }
}
