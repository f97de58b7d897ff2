import { oneLine } from "../../../messages/text/issue-lines.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { lineCounter, SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import { isNameTable, reviveWrappers, wrapperProblem } from "../../../schema/syntax/wrappers.js";
import { parseYamlSyntax } from "../../../schema/syntax/yaml.js";
import { findExceededLimit } from "../documents/limits.js";
import { BareWord, hasMoreTokens, MOST_TOKENS, NeedsRunning, TOO_NESTED } from "../syntax/literals.js";
import { labelOf, readText } from "../text.js";
import { UserError } from "../user-error.js";

const STRING_OR_KEY = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?/g;
const LEADING_COMMENTS = /^(?:\s+|(?:#|\/\/).*|\/\*[\s\S]*?\*\/)*/;
const MARKDOWN_FENCE = /^(\s*)```\w*(\r?\n[\s\S]*\n)```\s*$/;
const STATEMENT =
  /^(?:(?:const|let|var|export|import|use|show|async|await|function|try|if|for|type|enum|interface)[ \t]+[^:\s]|(?:try|if|for)[ \t]*[({]|["']use strict|\((?:async|function|\()|[\w$.]+(?:\[.*\][\w$.]*)? *[=(])/;
const FIELD = /^["']?[\w$]+["']?\s*:/;
const SCRIPT_NAME = /\.(?:[cm]?[jt]s|mongodb|sh)(?:\.gz)?$/i;
const YAML_NAME = /\.ya?ml(?:\.gz)?$/i;

const MOST_JSON_TOKENS = 700_000;
const MOST_YAML_TOKENS = 200_000;
const MOST_VALIDATOR_VALUES = 100_000;
const DEEPEST = 400;

/** The value of plain JSON, unless `JSON.parse` would lose something of it: a repeated key, or a long integer. */
function parsePlainJson(text: string): unknown {
  let keys = 0;
  let isSound = true;
  try {
    const value: unknown = JSON.parse(text, (key, child: unknown) => {
      if (typeof child === "number" && Math.abs(child) > Number.MAX_SAFE_INTEGER) isSound = false;
      if (!isDocument(child)) return child;
      keys += Object.keys(child).length;
      if (!isNameTable(key, child) && wrapperProblem(child)) isSound = false;
      return child;
    });
    for (const [, colon] of text.matchAll(STRING_OR_KEY)) if (colon) keys--;
    return isSound && keys === 0 ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Fields cut from a script, with no braces around them. YAML would take many of these, and keep their backslashes. */
async function parseFragment(body: string, path: string): Promise<unknown> {
  const { parseShellSyntax } = await import("../syntax/shell.js");
  try {
    return parseShellSyntax(`{${body.replace(/;\s*$/, "")}\n}`);
  } catch (error) {
    const isCode = error instanceof NeedsRunning && !(error instanceof BareWord);
    const isSurelyScript =
      SCRIPT_NAME.test(path) || (/^\s*\S+\s*:\s*\{/.test(body) && (isCode || /'[^'\n]*\\\\|: \/\^/.test(body)));
    if (!isSurelyScript) return undefined;
    throw error instanceof SyntaxFault ? new SyntaxFault(error.message, error.offset - 1) : error;
  }
}

const commentsOf = (text: string) => LEADING_COMMENTS.exec(text)?.[0] ?? "";

export function isScript(text: string, path: string): boolean {
  const body = text.slice(commentsOf(text).length);
  if (text.startsWith("#!") || /\.sh$/.test(path)) return true;
  const isValue = /^(?:$|[{[]|\(\s*[{[])/.test(body) || FIELD.test(body);
  return SCRIPT_NAME.test(path) ? !isValue : !YAML_NAME.test(path) && STATEMENT.test(body);
}

/** The first character settles the syntax, because YAML would make something of much broken JSON. */
async function parseAnySyntax(text: string, path: string): Promise<unknown> {
  const comments = commentsOf(text);
  const body = text.slice(comments.length);
  if (body === "") throw new UserError(`${labelOf(path)}: this is empty; it should hold a schema`);
  checkParseable(text, path);
  const parseYaml = () => {
    checkParseable(text, path, MOST_YAML_TOKENS);
    return parseYamlSyntax(text);
  };
  const source = comments.replace(/./g, " ") + body;
  if (!/^[{[(]/.test(body)) {
    const mayBeFragment = !YAML_NAME.test(path) && FIELD.test(body);
    const fragment = mayBeFragment ? await parseFragment(source, path) : undefined;
    if (fragment !== undefined) return fragment;
    if (!/^\s*\//.test(text)) return parseYaml();
  }

  const { parseShellSyntax } = await import("../syntax/shell.js");
  const isFlowYaml = YAML_NAME.test(path) && !/^\{\s*"/.test(body);
  try {
    return parseShellSyntax(source);
  } catch (error) {
    if (error instanceof BareWord && isFlowYaml) return parseYaml();
    throw error;
  }
}

/** A syntax tree takes some fifty times the memory of its text. */
export function checkParseable(text: string, path: string, most = MOST_TOKENS): void {
  if (hasMoreTokens(text, most))
    throw new UserError(
      `${labelOf(path)}: over ${most.toLocaleString("en")} names and values, or lines, is too large for a validator's file; check that this is the right file`,
    );
}

/** Throws where a validator is too deep or too large to work with. */
export function checkNesting(validator: unknown, mostValues = MOST_VALIDATOR_VALUES): void {
  const exceeded = findExceededLimit(validator, DEEPEST, mostValues);
  if (exceeded === "depth") throw new RangeError(TOO_NESTED);
  if (exceeded === "size")
    throw new UserError("the validator has over 100,000 values, which is too large; check that this is the right file");
}

/** Gives whatever reading a text throws the file's name, and the line where it is known. */
export function located(error: unknown, text: string, path: string, advice = ""): UserError {
  if (error instanceof UserError) return error;
  const place = error instanceof SyntaxFault ? `:${lineCounter(text)(error.offset)}` : "";
  const problem = /call stack/.test((error as Error).message) ? TOO_NESTED : (error as Error).message;
  return new UserError(`${labelOf(path)}${place}: ${oneLine(problem, 300)}${advice}`, { cause: error });
}

/** A text that is one block of Markdown, as it is copied from a page, without its fence. */
export function withoutFence(text: string): string {
  const inner = text.replace(MARKDOWN_FENCE, "$1$2");
  return /^```/m.test(inner) ? text : inner;
}

/** The one object or array in a text of JSON, JSON with comments, YAML or shell syntax, with BSON values revived. */
export async function parseSchemaText(text: string, path: string): Promise<unknown> {
  checkParseable(text, path, MOST_JSON_TOKENS);
  try {
    const parsed = parsePlainJson(text) ?? (await parseAnySyntax(text, path));
    // A file may hold many validators, so only its depth is limited here.
    checkNesting(parsed, Number.POSITIVE_INFINITY);
    const value = reviveWrappers(parsed);
    if (isDocument(value) || Array.isArray(value)) return value;
    throw new SyntaxFault(
      'a schema is an object, such as { "required": ["name"] }, and this is not one',
      commentsOf(text).length,
    );
  } catch (error) {
    throw located(error, text, path);
  }
}

/** For shared definitions, and the files that a schema refers to. */
export async function readSchemaFile(path: string): Promise<unknown> {
  const text = withoutFence(await readText(path));
  if (isScript(text, path))
    throw new UserError(`${labelOf(path)}:1: this is a script, and definitions are read only from JSON or YAML`);
  return parseSchemaText(text, path);
}
