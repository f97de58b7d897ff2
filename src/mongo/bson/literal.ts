import type { Binary, BSONRegExp, Document } from "mongodb";
import { typeOf } from "./type.js";
import { timestampParts } from "./versions.js";

const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028\u2029\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/gu;
const PLAIN_ASCII = /^[ -~]*$/;
const SHORT_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const UUID_SUBTYPE = 4;

/** These make two texts look alike. The joiner and the selectors that emoji are made with are left alone. */
const INVISIBLE = /(?! |\u200d|\ufe0f)[\p{Zs}\p{Cf}\p{Default_Ignorable_Code_Point}]/gu;

function escaped(char: string): string {
  const hex = (char.codePointAt(0) as number).toString(16);
  return SHORT_ESCAPES[char] ?? (hex.length > 4 ? `\\u{${hex}}` : `\\u${hex.padStart(4, "0")}`);
}

/** Escapes whatever could forge a log line or drive a terminal. */
export function printable(text: string): string {
  if (PLAIN_ASCII.test(text)) return text;
  return text.replace(UNPRINTABLE, escaped);
}

export function clip(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

export function quoted(text: string, length = 60): string {
  const json = JSON.stringify(clip(text, length));
  return PLAIN_ASCII.test(json) ? json : printable(json).replace(INVISIBLE, escaped);
}

/** A dotted path, with each name in quotes that holds a space or an invisible character. */
export function pathText(path: string): string {
  const clipped = path.length <= 100 ? path : `${path.slice(0, 49)}…${path.slice(-50)}`;
  if (/^[!-~]+$/.test(clipped)) return clipped;
  const needsQuotes = (name: string) => name === "" || /[\s\p{C}\p{Default_Ignorable_Code_Point}]/u.test(name);
  const names = clipped.split(".");
  return names.map((name) => (needsQuotes(name) ? quoted(name, 100) : name)).join(".");
}

export function isUuid(value: unknown): value is Binary {
  return (
    typeOf(value) === "binData" && (value as Binary).sub_type === UUID_SUBTYPE && (value as Binary).length() === 16
  );
}

/** A value much as the shell prints it, in about `length` characters. The work does not grow with the value. */
export function literal(value: unknown, length = 80): string {
  switch (typeOf(value)) {
    case "string":
    case "symbol":
      return quoted(String(value), Math.max(length, 12));
    case "int":
    case "double":
      return Object.is(Number(value), -0) ? "-0" : String(Number(value));
    case "array":
      return `[${listWithin(value as unknown[], length, literal)}]`;
    case "object": {
      const document = value as Document;
      const field = (name: string, room: number) =>
        `${/^[\w$]{1,40}$/.test(name) ? name : quoted(name, 40)}: ${literal(document[name], room - name.length)}`;
      return `{${listWithin(Object.keys(document), length, field)}}`;
    }
    case "date":
      return Number.isNaN(Number(value)) ? "a date out of range" : (value as Date).toISOString();
    case "regex": {
      const { pattern, options, source, flags } = value as BSONRegExp & RegExp;
      return `/${printable(clip(pattern ?? source, Math.max(length, 12)))}/${options ?? flags}`;
    }
    case "binData":
      return isUuid(value) ? String(value.toUUID()) : "binary data";
    case "timestamp":
      return `Timestamp(${timestampParts(value).t}, ${timestampParts(value).i})`;
    case "minKey":
      return "MinKey";
    case "maxKey":
      return "MaxKey";
    case "javascript":
    case "javascriptWithScope":
      return "code";
    default:
      return String(value);
  }
}

/** Joins as many entries as fit, and counts the rest. */
export function listWithin<T>(
  entries: readonly T[],
  length: number,
  print: (entry: T, room: number) => string,
): string {
  const parts: string[] = [];
  let room = length - 2;
  for (const entry of entries) {
    if (room <= 0) {
      parts.push(`… ${entries.length - parts.length} more`);
      break;
    }
    const part = print(entry, room);
    parts.push(part);
    room -= part.length + 2;
  }
  return parts.join(", ");
}

/** A piece of the user's text that is safe to print on one line. */
export function excerpt(text: string): string {
  const shown = text.slice(0, 60).replace(/\p{C}|[^\S ]/gu, (hidden) => {
    return `\\u${hidden.codePointAt(0)?.toString(16).padStart(4, "0")}`;
  });
  return text.length > 60 ? `${shown}…` : shown;
}
