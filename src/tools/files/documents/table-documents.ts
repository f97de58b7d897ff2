import { pipeline, Readable } from "node:stream";
import { CsvError, type Options, parse } from "csv-parse";
import { MAX_BYTES } from "../../../mongo/bson/typed.js";
import { UserError } from "../user-error.js";
import { checkSize, TOO_LARGE } from "./limits.js";
import { BadDocument, type Located, type Warn } from "./located.js";
import { cellValue, columnsOf, rowDocument } from "./table-cells.js";

const ROWS_PER_BATCH = 500;
/** An empty cell takes some 16 bytes of BSON. */
const MOST_CELLS = MAX_BYTES / 16;

const OTHER_SEPARATORS: ReadonlyMap<string, string> = new Map([
  [";", "semicolons"],
  ["|", "bars"],
]);

const STRAY_QUOTE = 'a quote stands inside a cell; put the cell in quotes, and write "" for each quote in it';
const PROBLEMS: Readonly<Record<string, string>> = {
  CSV_QUOTE_NOT_CLOSED: "a quote is never closed",
  CSV_MAX_RECORD_SIZE: `${TOO_LARGE}, or close a quote`,
  INVALID_OPENING_QUOTE: STRAY_QUOTE,
  CSV_INVALID_CLOSING_QUOTE: STRAY_QUOTE,
};

const TITLE = "if it is a title, remove it, so that the header comes first";

/** Names the usual reasons why the first line is not a header of this table. */
function checkStart([first = "", second = ""]: readonly string[], delimiter: string): void {
  const unquoted = (line: string) => line.replace(/"[^"]*"/g, "");
  const count = (line: string, mark: string) => unquoted(line).split(mark).length - 1;
  if (/^"?sep=/i.test(first))
    throw new BadDocument("this line is for Excel, and mongoimport takes it for the header; remove it");
  for (const [mark, name] of OTHER_SEPARATORS) {
    if (count(first, mark) > count(first, delimiter))
      throw new BadDocument(
        `the columns are separated by ${name}, and mongoimport reads only commas and tabs; save the file with commas`,
      );
  }
  const isAlone = count(first, delimiter) === 0;
  if (isAlone && [...OTHER_SEPARATORS.keys(), "\t"].some((mark) => count(second, mark) > 0))
    throw new BadDocument(`this line has one column, and the next has several; ${TITLE}`);
}

/** csv-parse would keep every cell of a line, however many. */
async function* withinLimit(chunks: AsyncIterable<string>): AsyncGenerator<string> {
  let separators = 0;
  for await (const chunk of chunks) {
    const lineStart = Math.max(chunk.lastIndexOf("\n"), chunk.lastIndexOf("\r")) + 1;
    separators = (lineStart > 0 ? 0 : separators) + chunk.slice(lineStart).split(/[,\t]/).length - 1;
    if (separators > MOST_CELLS) throw new BadDocument(TOO_LARGE);
    yield chunk;
  }
}

/** The rows of CSV or TSV with a header, typed and nested as mongoimport does it. */
export async function* tableDocuments(
  chunks: AsyncIterable<string>,
  sample: string,
  label: string,
  warn: Warn,
): AsyncGenerator<Located[]> {
  const lines = sample.split(/\r\n?|\n/);
  const filled = lines.filter((text) => text.trim() !== "");
  const [first = ""] = filled;
  const isTabs = first.split("\t").length > first.split(",").length;
  const dialect: Options = isTabs ? { delimiter: "\t", quote: false } : { trim: true };
  const parser = parse({
    ...dialect,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    max_record_size: MAX_BYTES,
  });
  let columns: string[][] | undefined;
  let [line, nextLine, rows] = [lines.indexOf(first) + 1, 1, 0];
  let batch: Located[] = [];
  const warned = new Set<string>();
  const warnOnce = (problem: string) => {
    if (!warned.has(problem)) warn(`${label}:${line}: ${problem}`);
    warned.add(problem);
  };
  try {
    checkStart(filled, isTabs ? "\t" : ",");
    // The callback has nothing to do, since reading the parser throws the same error.
    for await (const cells of pipeline(Readable.from(withinLimit(chunks)), parser, () => {}) as AsyncIterable<
      string[]
    >) {
      const text = cells.join("");
      line = nextLine;
      nextLine += text.split(/\r\n?|\n/).length;
      if (cells.length === 1 && text.trim() === "") {
        if (isTabs) warnOnce("a blank line is passed over here, and mongoimport would make a document of it");
      } else if (!columns) {
        columns = columnsOf(cells);
        if (cells.some((name) => typeof cellValue(name) !== "string"))
          warnOnce("the header holds a number; is the header missing?");
      } else {
        if (cells.length > columns.length && rows === 0)
          throw new BadDocument(
            `this line has ${cells.length} columns, and the first has ${columns.length}; ${TITLE.replace("it is", "that is")}`,
          );
        if (cells.length > columns.length)
          warnOnce(
            "this row has more cells than the header, which mongoimport names field0, field1 and so on by position",
          );
        const document = rowDocument(cells, columns);
        if (text.length + cells.length > MOST_CELLS / 4) checkSize(document);
        rows++;
        if (batch.push({ document, line }) < ROWS_PER_BATCH && text.length < MOST_CELLS / 4) continue;
        yield batch;
        batch = [];
      }
    }
  } catch (error) {
    if (error instanceof CsvError)
      throw new UserError(`${label}:${error.lines}: ${PROBLEMS[error.code] ?? "this is not valid CSV"}`);
    throw error instanceof BadDocument ? new UserError(`${label}:${line}: ${error.message}`) : error;
  }
  if (batch.length > 0) yield batch;
}
