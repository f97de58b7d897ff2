import { MAX_BYTES } from "../../../mongo/bson/typed.js";
import { TOO_LARGE } from "./limits.js";
import { BadDocument } from "./located.js";

/** An empty cell takes some 16 bytes of BSON. */
export const MOST_CELLS = MAX_BYTES / 16;

/** A CR at the end of a chunk may be half of a CRLF. */
const LINE_END = /(\r\n|\n|\r(?!$))/;
const LONGEST_BLANK = 200;

/** What is special about a line. `quotes` is a row of one empty cell, and `space` a line of only white space. */
export type Oddity = "return" | "quotes" | "space";

function oddityOf(line: string, end: string): Oddity | undefined {
  if (end === "\r") return "return";
  if (line === "" || line.length > LONGEST_BLANK) return undefined;
  const trimmed = line.trim();
  if (trimmed === "") return "space";
  return trimmed === '""' ? "quotes" : undefined;
}

/** Watches the text on its way to csv-parse, for what that does not tell and mongoimport treats differently. */
export class TableLines {
  readonly #odd = new Map<number, Oddity>();
  #line = 1;
  #rest = "";

  /** Once all is read: the last character. */
  get lastEnd(): string {
    return this.#rest.at(-1) ?? "\n";
  }

  async *watch(chunks: AsyncIterable<string>): AsyncGenerator<string> {
    let separators = 0;
    for await (const chunk of chunks) {
      // csv-parse would keep every cell of a line, however many.
      const lineStart = Math.max(chunk.lastIndexOf("\n"), chunk.lastIndexOf("\r")) + 1;
      separators = (lineStart > 0 ? 0 : separators) + chunk.slice(lineStart).split(/[,;\t]/).length - 1;
      if (separators > MOST_CELLS) throw new BadDocument(TOO_LARGE);
      const parts = (this.#rest + chunk).split(LINE_END);
      this.#rest = (parts.pop() as string).slice(-2 * LONGEST_BLANK);
      for (let index = 0; index < parts.length; index += 2) this.#note(parts[index] as string, parts[index + 1]);
      yield chunk;
    }
    this.#note(this.#rest);
  }

  #note(line: string, end = ""): void {
    const oddity = oddityOf(line, end);
    if (oddity) this.#odd.set(this.#line, oddity);
    this.#line++;
  }

  /** For the last line of a row. Rows are asked about in order, so earlier lines are forgotten. */
  oddityAt(line: number): Oddity | undefined {
    if (this.#odd.size === 0) return undefined;
    const oddity = this.#odd.get(line);
    for (const earlier of this.#odd.keys()) {
      if (earlier > line) break;
      this.#odd.delete(earlier);
    }
    return oddity;
  }
}
