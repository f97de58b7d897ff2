import { tsPlugin } from "@sveltejs/acorn-typescript";
import { Parser, type Program } from "acorn";
import { lineCounter, SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import { asFault } from "./shell.js";

export const SHELL_VARIABLE = "__shellVariable__";

const SHELL_COMMAND = /^[ \t]*(?:use|show)[ \t]+[\w"'$-]+[ \t]*;?[ \t]*(?:\/\/.*)?$/gm;
const HEREDOC = /\bmongo(?:sh)?\b(?:.*\\\r?\n)*.*<<-?[ \t]*(["'\\]?)(\w+)["']?.*\r?\n([\s\S]*?)^[ \t]*\2[ \t]*\r?$/gm;

const blank = (text: string) => text.replace(/[^\r\n]/g, " ");

/** Of a shell script, only what it feeds to mongosh, on the same lines. */
export function withoutShell(text: string): string {
  let [script, copied] = ["", 0];
  for (const match of text.includes("<<") ? text.matchAll(HEREDOC) : []) {
    const [whole, quote, , body = ""] = match;
    const start = match.index + whole.lastIndexOf(body);
    const expand = (token: string) => (token.startsWith("$") ? SHELL_VARIABLE : token.slice(1));
    script += blank(text.slice(copied, start)) + (quote ? body : body.replace(/\\[$`\\]|\$\{[^}\n]*\}|\$\w+/g, expand));
    copied = start + body.length;
  }
  return copied === 0 ? text : script;
}

/** Where a shell script starts mongosh, and with which words. */
export interface ShellSession {
  readonly line: number;
  readonly command: string;
}

export function shellSessionsIn(text: string): ShellSession[] {
  if (!text.includes("<<")) return [];
  const lineAt = lineCounter(text);
  return [...text.matchAll(HEREDOC)].map(({ 0: whole, index }) => ({
    line: lineAt(index),
    command: whole.slice(0, whole.indexOf("<<")).trim(),
  }));
}

/** With the lines that only mongosh knows made blank. */
export const withoutShellCommands = (text: string): string => text.replace(SHELL_COMMAND, blank);

const OPTIONS = {
  ecmaVersion: "latest",
  allowImportExportEverywhere: true,
  allowAwaitOutsideFunction: true,
  allowReturnOutsideFunction: true,
  allowHashBang: true,
} as const;

/** The syntax tree of JavaScript, a mongosh script or TypeScript. Throws `SyntaxFault`. */
export function parseScript(text: string): Program {
  const source = withoutShellCommands(text);
  const parsers = [
    () => Parser.parse(source, OPTIONS),
    () => Parser.extend(tsPlugin()).parse(source, { ...OPTIONS, sourceType: "module", locations: true }),
  ];
  const faults: SyntaxFault[] = [];
  for (const parse of parsers) {
    try {
      return parse();
    } catch (error) {
      const fault = asFault(error, source);
      if (!(fault instanceof SyntaxFault)) throw fault;
      faults.push(fault);
    }
  }
  // The parser that got further had the right language.
  throw faults.sort((left, right) => right.offset - left.offset)[0];
}
