import { oneLine } from "../../render/issue-lines.js";
import { lineAt, SyntaxFault } from "../../syntax/literals.js";
import { parseShellSyntax } from "../../syntax/shell.js";
import { reviveWrappers } from "../../syntax/wrappers.js";
import { UserError } from "../user-error.js";

/** How Node's console and mongosh mark what they leave out. */
const ELISION = /\[(?:Array|Object|WriteError)\]|\.\.\. \d+ more (?:item|character)/;

const QUOTED = String.raw`"[^"\\\n]*(?:\\.[^"\\\n]*)*"|'[^'\\\n]*(?:\\.[^'\\\n]*)*'|\x60[^\x60\\\n]*(?:\\.[^\x60\\\n]*)*\x60`;

/** What a console prints that is not JavaScript, and what stands in for it. The first that matches is taken. */
const REWRITES: readonly (readonly [pattern: string, rewrite: (text: string) => string])[] = [
  [String.raw`(?:${QUOTED})\.\.\. \d+ more characters?`, () => "undefined"],
  [QUOTED, (text) => text],
  [String.raw`/(?:[^/\\\n[]|\\.|\[(?:[^\]\\\n]|\\.)*\])+/`, (text) => text],
  [String.raw`\.\.\. \d+ more items?`, () => "undefined"],
  [
    String.raw`(?:\[Symbol\([^)\n]*\)\]|Symbol\([^)\n]*\)|\[\w+\])(?=:)`,
    (text) => JSON.stringify(text.replace(/^\[|\]$/g, "")),
  ],
  [String.raw`\b\w*Error: .*(?:\n\s+(?:at|\.\.\.) .*?(?=(?: \{|,)?$))+`, () => ""],
  [String.raw`(?:\[[A-Z][^\]\n]*\]|\b[A-Z]\w*(?:\(\d+\))?) (?=\{)|<ref \*\d+>`, () => ""],
  [String.raw`\[[A-Z][^\]\n]*\]|<[^>\n]*>`, () => "undefined"],
  [String.raw`\b\d{4}-\d\d-\d\dT[\d:.]+Z`, (text) => `ISODate("${text}")`],
  [" =>", () => ":"],
  ["[{}]", (text) => text],
];
const TOKEN = new RegExp(REWRITES.map(([pattern]) => `(${pattern})`).join("|"), "gm");
const OBJECT_START = /\{\s*(?:[\w$]+|"[^"\n]*"|'[^'\n]*')\s*:/g;
/** A set has members with no names. */
const SET = /\bSet\(\d+\) \{[^{}]*\}/g;
const ABOUT_VALIDATION = /errInfo|failingDocumentId|operatorName|writeError/;

const keepingLines = (original: string, replacement: string) => replacement + original.replace(/[^\n]/g, "");

/** The object that opens at `start`, as JavaScript with the same lines. It has no end if it is never closed. */
function objectAt(text: string, start: number): { source: string; end?: number } {
  let [source, depth, copied] = ["", 0, start];
  TOKEN.lastIndex = start;
  for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
    const [token, ...groups] = match;
    const rewrite = REWRITES[groups.findIndex((group) => group !== undefined)]?.[1] ?? String;
    source += text.slice(copied, match.index) + keepingLines(token, rewrite(token));
    copied = TOKEN.lastIndex;
    if (token === "{") depth++;
    if (token === "}" && --depth === 0) return { source, end: copied };
  }
  return { source: source + text.slice(copied) };
}

export const hasElisions = (text: string): boolean => ELISION.test(text.replace(new RegExp(QUOTED, "g"), ""));

/** The objects amid a console's output, with `undefined` for the parts that it left out. */
export function printedObjects(printed: string, label: string): unknown[] {
  const text = printed
    .replace(/\r\n?/g, "\n")
    .replaceAll("\u00a0", " ")
    .replace(SET, (set) => keepingLines(set, "null"));
  // The old shell prints an error twice.
  const objects = new Map<string, unknown>();
  OBJECT_START.lastIndex = 0;
  for (let match = OBJECT_START.exec(text); match; match = OBJECT_START.exec(text)) {
    const { source, end = text.length } = objectAt(text, match.index);
    try {
      objects.set(source, reviveWrappers(parseShellSyntax(source, { forgives: true })));
    } catch (error) {
      if (ABOUT_VALIDATION.test(source)) {
        const offset = match.index + (error instanceof SyntaxFault ? error.offset : 0);
        const line = lineAt(text.slice(0, match.index) + source, offset);
        throw new UserError(`${label}:${line}: ${oneLine((error as Error).message, 300)}`, { cause: error });
      }
    }
    OBJECT_START.lastIndex = end;
  }
  return [...objects.values()];
}
