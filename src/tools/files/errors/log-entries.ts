import { stripVTControlCharacters } from "node:util";
import type { Document } from "mongodb";
import { isDocument } from "../../../mongo/bson/type.js";
import { hasMoreTokens, MOST_TOKENS } from "../syntax/literals.js";
import type { Line } from "./container-lines.js";
import { printedObjects, STRING, unquoted } from "./printed-objects.js";

/** As the server writes it. It is not anchored, since Compose and syslog put their own words first. */
const ENTRY_START = /\{\s*"t":\s*\{\s*"\$date":\s*"[^"]*"\s*\},\s*"s":\s*"\w+",\s*"c":\s*"[^"]*",\s*"id":\s*"?(\d+)/g;
/** An entry as text, which is how `getLog` and the collectors of logs hold it. */
const QUOTED_START = /\{\s*\\+"t\\+":\s*\{\s*\\+"\$date|['`]\{"t":\{"\$date/;
const STRINGS = new RegExp(STRING.source, "g");
const BRACES = new RegExp(`${STRING.source}|[{}]`, "g");

/** What `validationAction` logs under `warn`, and under `errorAndLog`. */
const VALIDATION_IDS = [20_294, 7_488_700];
const VALIDATION_TEXT = "Document would fail validation";
const VALIDATION_MARK = new RegExp(
  String.raw`\bid["']?\s*:\s*(?:${VALIDATION_IDS.join("|")})\b|\bmsg["']?\s*:\s*["']${VALIDATION_TEXT}`,
);
const ENTRY_FIELD = /\b(?:ctx|attr|namespace)["']?\s*:/;
const LONGEST_OBJECT = 32 * 1024 * 1024;

export type LogEntry =
  | { readonly kind: "other" }
  | { readonly kind: "warning"; readonly fields: Document; readonly isPrinted: boolean }
  | { readonly kind: "broken"; readonly namespace: string };

/** An object whose end has not come yet. */
interface Open {
  text: string;
  depth: number;
  readonly number: number;
}

/** Adds `text` up to where the object ends, and gives back the rest. */
function extend(open: Open, text: string): string {
  for (const { 0: token, index } of text.matchAll(BRACES)) {
    if (token === "{") open.depth++;
    if (token !== "}" || --open.depth > 0) continue;
    open.text += text.slice(0, index + 1);
    return text.slice(index + 1);
  }
  open.text += `${text}\n`;
  return "";
}

/** The server writes a long as bare digits, which `JSON.parse` would round. */
function parseJson(text: string): unknown {
  if (hasMoreTokens(text, MOST_TOKENS)) return undefined;
  try {
    const value = JSON.parse(text);
    return /[:,[]\s*-?\d{16}/.test(text) ? printedObjects(text).objects[0] : value;
  } catch {
    return undefined;
  }
}

/** The JSON object with which a text starts. Most often that is all of it, which spares the search for its end. */
function objectAtStart(text: string): { written: string; fields?: unknown } {
  const fields = text.length <= MOST_TOKENS && parseJson(text);
  if (fields) return { written: text, fields };
  const open = { text: "", depth: 0, number: 0 };
  extend(open, text);
  return { written: open.text, fields: parseJson(open.text) };
}

function parsePrinted(text: string): unknown {
  try {
    return printedObjects(text).objects[0];
  } catch {
    return undefined;
  }
}

const isAboutDocument = (attr: unknown) => isDocument(attr) && "namespace" in attr && "document" in attr;

/** A tool may have put the fields in another order, kept only some, or put the entries inside an object of its own. */
function entriesIn(value: unknown, isPrinted: boolean): LogEntry[] {
  if (Array.isArray(value)) return value.flatMap((item) => entriesIn(item, isPrinted));
  if (!isDocument(value)) return [];
  const isNamed = VALIDATION_IDS.includes(value.id) || value.msg === VALIDATION_TEXT;
  const isWarning = "id" in value ? isNamed && "attr" in value : isAboutDocument(value.attr);
  if (isWarning) return [{ kind: "warning", fields: value, isPrinted }];
  if (isAboutDocument(value) && "errInfo" in value) return [{ kind: "warning", fields: { attr: value }, isPrinted }];
  if (["s", "c", "id", "ctx"].every((name) => name in value)) return [{ kind: "other" }];
  return entriesIn(Object.values(value), isPrinted);
}

function brokenEntry(text: string): LogEntry {
  return { kind: "broken", namespace: /\bnamespace["']?\s*:\s*["']([^"']*)["']/.exec(text)?.[1] ?? "" };
}

/** Finds the entries of a mongod's log in lines of text, as the server wrote them or as a tool has printed them. */
export class LogEntries {
  #open: Open | undefined;

  constructor(private readonly onEntry: (entry: LogEntry, line: number) => void) {}

  /** Tells whether the line holds an entry as the server wrote it. */
  add({ text: line, number }: Line): boolean {
    // `jq -C` colours its output, and CSV doubles each quote.
    const plain = line.includes("\u001b") ? stripVTControlCharacters(line) : line;
    const text = plain.includes('"{""t"":') ? plain.replaceAll('""', '"') : plain;
    const start = text.search(ENTRY_START);
    const quoted = text.search(QUOTED_START);
    if (start < 0 && quoted < 0) {
      this.#readReformatted(text, number);
      return false;
    }
    this.end();
    if (quoted < 0 || (start >= 0 && start < quoted)) this.#readWritten(text, number);
    else this.#readQuoted(text, number);
    return true;
  }

  /** An object that is still open was cut off. */
  end(): void {
    const open = this.#open;
    this.#open = undefined;
    if (open && VALIDATION_MARK.test(open.text)) this.onEntry(brokenEntry(open.text), open.number);
  }

  #readWritten(text: string, number: number): void {
    const starts = [...text.matchAll(ENTRY_START)];
    let readUpTo = 0;
    for (const { 1: id, index } of starts) {
      // A logged document may itself be a log entry.
      if (index < readUpTo) continue;
      const isWarning = VALIDATION_IDS.includes(Number(id));
      const { written, fields } = isWarning || starts.length > 1 ? objectAtStart(text.slice(index)) : { written: "" };
      // A server that was killed in mid-line goes on with that line when it starts again.
      if (fields) readUpTo = index + written.length;
      if (!isWarning) this.onEntry({ kind: "other" }, number);
      else if (isDocument(fields)) this.onEntry({ kind: "warning", fields, isPrinted: false }, number);
      else this.onEntry(brokenEntry(written), number);
    }
  }

  #readQuoted(text: string, number: number): void {
    const unclosed = text.replace(STRINGS, (token) => {
      if (!token.includes("$date")) return token;
      for (const line of unquoted(token).split("\n")) this.add({ text: line, number });
      return "";
    });
    this.#readWritten(unclosed.replaceAll("\\", ""), number);
  }

  #readReformatted(text: string, number: number): void {
    // What is printed over several lines is indented, so this begins another object.
    if (/^\{\s*(?:"t"|$)/.test(text) && this.#open?.text.includes("\n ")) this.end();
    let rest = text;
    while (rest !== "" && (this.#open || rest.includes("{"))) {
      if (!this.#open) rest = rest.slice(rest.indexOf("{"));
      const open = this.#open ?? { text: "", depth: 0, number };
      rest = extend(open, rest);
      this.#open = open;
      if (open.depth === 0) this.#close(open);
      else if (open.text.length > LONGEST_OBJECT) this.end();
    }
  }

  #close({ text, number }: Open): void {
    const mayBeEntry = ENTRY_FIELD.test(text);
    const json = mayBeEntry ? parseJson(text) : undefined;
    const printed = mayBeEntry && json === undefined ? parsePrinted(text) : undefined;
    const entries = entriesIn(json ?? printed, json === undefined);
    for (const entry of entries) this.onEntry(entry, number);
    if (entries.length > 0) this.#open = undefined;
    this.end();
  }
}
