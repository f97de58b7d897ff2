import type { Document } from "mongodb";
import { excerpt } from "../../../mongo/bson/literal.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { MAX_BYTES } from "../../../mongo/bson/typed.js";
import { lineCounter, SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import { hasMoreTokens, MOST_TOKENS } from "../syntax/literals.js";
import { parseShellSyntax } from "../syntax/shell.js";
import { UserError } from "../user-error.js";
import { splitChunks } from "./chunks.js";
import { revivedDocument } from "./json-document.js";
import { CUT_SHORT } from "./json-problems.js";
import { checkShape, checkSize, MAX_DEPTH, TOO_DEEP } from "./limits.js";
import { BadDocument, type Located } from "./located.js";

const LONGEST_TEXT = 2 * MAX_BYTES;
const TOO_LONG = "this document is too large to read in the shell's syntax; export it as Extended JSON";

/** What may stand around the documents: brackets, comments, and the statement that inserts or exports them. */
const BETWEEN =
  /[\s\uFEFF]+|[[\],;)]|\/\/.*|\/\*[\s\S]*?\*\/|use[ \t]+\S+|db(?:\.[\w$]+|\.getCollection\([^()]*\)|\[[^\]]*\])+\.insert(?:One|Many)?\(|module\.exports\s*=|export default|Type "it" for more/y;
/** A comment, a regular expression where a value starts, or a character that matters. */
const TOKEN =
  /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|(?<=[:,[(]\s{0,80})\/(?:[^/\\\n[]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\/|["'`{}[\]]/g;

/** Past the end of the string that opens at `start`, or of the text. */
function stringEnd(text: string, start: number): number {
  let index = start + 1;
  while (index < text.length && text[index] !== text[start]) {
    if (text[index] === "\n" && text[start] !== "`") break;
    index += text[index] === "\\" ? 2 : 1;
  }
  return index + 1;
}

/** Past the brace that closes the one at `start`, if the text has it. */
function documentEnd(text: string, start: number): number | undefined {
  let depth = 0;
  TOKEN.lastIndex = start;
  for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
    const [token] = match;
    if ("\"'`".includes(token)) TOKEN.lastIndex = stringEnd(text, match.index);
    if ((token === "{" || token === "[") && ++depth > MAX_DEPTH + 3) throw new BadDocument(TOO_DEEP);
    if ((token === "}" || token === "]") && --depth === 0) return TOKEN.lastIndex;
  }
  if (text.length - start > LONGEST_TEXT) throw new BadDocument(TOO_LONG);
  return undefined;
}

/** The typed document for a value of the shell's syntax. */
export function shellDocument(value: Document, mayBeLarge = true): Document {
  const document = isDocument(value) && revivedDocument(value);
  if (!isDocument(document)) throw new BadDocument("expected a document, found a lone value; put it in a field");
  checkShape(document);
  if (mayBeLarge) checkSize(document);
  return document;
}

function parse(source: string, isCode: boolean): Document {
  if (hasMoreTokens(source, MOST_TOKENS)) throw new BadDocument(TOO_LONG);
  const value = parseShellSyntax(source, { makesFresh: true, isCode }) as Document;
  return shellDocument(value, source.length > MAX_BYTES / 16);
}

/** Documents as mongosh prints and takes them. They are split here, so that only one at a time is parsed. */
export function shellDocuments(chunks: AsyncIterable<string>, label: string): AsyncGenerator<Located[]> {
  let firstLine = 1;
  let openLists = 0;
  let previous = "";
  let isCode = false;

  function step(token: string): void {
    if (token.startsWith("db")) isCode = true;
    if (token === "[") openLists++;
    if (token === "]") openLists--;
    // What follows the documents of a call is its options.
    if (token === "," && openLists === 0 && previous === "]")
      throw new BadDocument("only documents are read here; remove what follows them");
    if (token.trim() !== "") previous = token;
  }

  function split(text: string, isLast: boolean) {
    const lineAt = lineCounter(text);
    const batch: Located[] = [];
    // A token between documents may go on in the next chunk, unless a line ends after it.
    const safeEnd = isLast ? text.length : text.lastIndexOf("\n");
    let index = 0;
    try {
      while (index < text.length) {
        if (text[index] === "{") {
          const end = documentEnd(text, index);
          if (end === undefined && !isLast) break;
          if (end === undefined) throw new BadDocument(CUT_SHORT);
          batch.push({ document: parse(text.slice(index, end), isCode), line: firstLine + lineAt(index) - 1 });
          [index, previous] = [end, "}"];
          continue;
        }
        BETWEEN.lastIndex = index;
        const token = BETWEEN.exec(text)?.[0];
        const mayGoOn =
          token === undefined
            ? text.length - index < MAX_BYTES
            : index + token.length > safeEnd && !/^[[\],;) ]+$/.test(token);
        if (!isLast && mayGoOn && (token !== undefined || index >= safeEnd || text.startsWith("/*", index))) break;
        if (token === undefined)
          throw new BadDocument(
            `expected a document, found ${excerpt(text.slice(index, index + 80).split(/[\r\n]/)[0] ?? "")}; code is never run`,
          );
        step(token);
        index += token.length;
      }
      if (isLast && openLists > 0) throw new BadDocument("the input ends inside the array; close it with ]");
    } catch (error) {
      if (!(error instanceof BadDocument || error instanceof SyntaxFault)) throw error;
      throw new UserError(`${label}:${firstLine + lineAt(index + error.offset) - 1}: ${error.message}`);
    }
    firstLine += lineAt(index) - 1;
    if (text.length - index > LONGEST_TEXT) throw new UserError(`${label}:${firstLine}: ${TOO_LONG}`);
    return { batch, rest: text.slice(index) };
  }

  return splitChunks(chunks, split, LONGEST_TEXT);
}
