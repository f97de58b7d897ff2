import { excerpt } from "../../../mongo/bson/literal.js";
import { MAX_BYTES } from "../../../mongo/bson/typed.js";
import { UserError } from "../user-error.js";
import { splitChunks } from "./chunks.js";
import { parseDocument } from "./json-document.js";
import { endsLine, extentOf, type JsonExtent } from "./json-extent.js";
import { CUT_SHORT, checkSyntax } from "./json-problems.js";
import { TOO_DEEP, TOO_MANY } from "./limits.js";
import { BadDocument, type Located, type Warn, warningsOf } from "./located.js";

/** Indentation and Extended JSON make a text longer than its BSON. Past these, we stop waiting for its end. */
const MAX_TEXT_LENGTH = 4 * MAX_BYTES;
const TOO_LONG = "the document's text is over 64 MB, and MongoDB's limit is 16 MB; split it, or drop its indentation";

/** Where the reader is between documents: outside any array, or in one after its bracket, a document or a comma. */
type Place = "outside" | "bracket" | "document" | "comma";

/** The documents of a JSON array, of JSON Lines, or of objects one after another. */
export function jsonDocuments(
  chunks: AsyncIterable<string>,
  label: string,
  warn: Warn = () => {},
): AsyncGenerator<Located[]> {
  const splitter = new Splitter(label, warn);
  return splitChunks(chunks, (text, isLast) => splitter.split(text, isLast), MAX_TEXT_LENGTH);
}

class Splitter {
  readonly #label: string;
  readonly #warn: Warn;
  #place: Place = "outside";
  /** What has stood outside any array. */
  #outermost: "nothing" | "array" | "documents" = "nothing";
  #line = 1;
  #lastUsedLine = 1;

  constructor(label: string, warn: Warn) {
    this.#label = label;
    this.#warn = warningsOf(warn, () => `${label}:${this.#line}`);
  }

  /** The whole documents at the start of the text, and the rest of it. */
  split(text: string, isLast: boolean): { batch: Located[]; rest: string } {
    const batch: Located[] = [];
    let index = 0;
    try {
      while (index < text.length) {
        if (text[index] !== "{" || this.#place === "document") {
          // The line feed of a CRLF may be in the next chunk.
          if (!isLast && index === text.length - 1 && text[index] === "\r") break;
          this.#stepOver(text, index);
          index++;
          continue;
        }
        const extent = extentOf(text, index);
        const source = text.slice(index, extent.end);
        checkExtent(source, extent, isLast);
        if (extent.state === "open") break;
        if (this.#place === "outside") this.#begin("documents");
        batch.push({ document: parseDocument(source, extent, this.#warn), line: this.#line });
        this.#line += extent.lineBreaks;
        this.#moveTo(this.#place === "outside" ? "outside" : "document");
        index = extent.end;
      }
    } catch (error) {
      if (!(error instanceof BadDocument)) throw error;
      let line = this.#line;
      for (let offset = 0; offset < error.offset; offset++) if (endsLine(text, index + offset)) line++;
      throw new UserError(`${this.#label}:${line}: ${error.message}`);
    }
    if (isLast && this.#place !== "outside") {
      const problem = "the input ends inside the array; close it with ], or export the file again";
      throw new UserError(`${this.#label}:${this.#lastUsedLine}: ${problem}`);
    }
    return { batch, rest: text.slice(index) };
  }

  #begin(outermost: "array" | "documents"): void {
    if (this.#outermost === "array" || (this.#outermost === "documents" && outermost === "array"))
      this.#warn("mongoimport fails here, as it reads one array or else documents with no array; split the file");
    this.#outermost = outermost;
  }

  #moveTo(place: Place): void {
    this.#place = place;
    this.#lastUsedLine = this.#line;
  }

  #stepOver(text: string, index: number): void {
    const character = text.charAt(index);
    const place = this.#place;
    if (character === "[" && place === "outside") this.#begin("array");
    if (character === "\uFEFF") this.#warn("mongoimport fails at a byte-order mark inside a file; remove it");
    if (endsLine(text, index)) this.#line++;
    else if (character === "," && place === "document") this.#moveTo("comma");
    else if (character === "[" && place === "outside") this.#moveTo("bracket");
    else if (character === "]" && (place === "bracket" || place === "document")) this.#moveTo("outside");
    // Joining files leaves byte-order marks between documents.
    else if (!" \t\r\uFEFF".includes(character)) throw new BadDocument(unexpected(text.slice(index), place));
  }
}

function unexpected(text: string, place: Place): string {
  const found = excerpt(text.split(/[\r\n]/, 1)[0] ?? "");
  if (place === "document")
    return `expected a comma or ] after a document, found ${found}; add the one that is missing`;
  if (place === "comma" && text[0] === "]") return "the array ends with a comma; remove it";
  if (place === "outside" && text[0] === ",")
    return "a comma outside an array; remove it, or put [ ] around the documents";
  return `expected a document, found ${found}; write each document as a JSON object in { }`;
}

function checkExtent(source: string, { state }: JsonExtent, isLast: boolean): void {
  const tooLarge = source.length > MAX_TEXT_LENGTH || state === "full";
  if (!tooLarge && (state === "closed" || (state === "open" && !isLast))) return;
  // One missing bracket makes a document swallow the rest of the file, so the syntax is the likelier cause.
  checkSyntax(tooLarge ? source.slice(0, MAX_BYTES / 4) : source, state === "broken" && !tooLarge);
  if (tooLarge) throw new BadDocument(state === "full" ? TOO_MANY : TOO_LONG);
  throw new BadDocument(state === "deep" ? TOO_DEEP : CUT_SHORT);
}
