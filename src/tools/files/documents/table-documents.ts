import { pipeline, Readable } from "node:stream";
import { CsvError, type Options, parse } from "csv-parse";
import { MAX_BYTES } from "../../../mongo/bson/typed.js";
import { UserError } from "../user-error.js";
import { checkSize, TOO_LARGE } from "./limits.js";
import { BadDocument, type ImportFlags, type Located, type Warn, type WarnOnce } from "./located.js";
import { columnsOf } from "./table-header.js";
import { MOST_CELLS, TableLines } from "./table-lines.js";
import { Rows } from "./table-rows.js";
import { warningsOf } from "./warnings.js";

const ROWS_PER_BATCH = 500;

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

const BLANK = "a blank line is passed over here, and mongoimport would make a document of it";
const BLANK_HEADER = "a blank line is passed over here, and mongoimport would take it for the header; remove it";
const RETURN_ALONE =
  "this line ends in CR alone, which is no line end to mongoimport, so it would lose rows; save the file with LF or CRLF";
const LAST_ROW = "mongoimport drops this last row of a TSV, as no line break follows it; add one";
const QUOTED_TSV = "mongoimport keeps the quotes around a cell of a TSV; if they are not data, save the file as CSV";

const TSV_NAME = /\.(?:tsv|tab)(?:\.gz)?$/i;

/** By its first line, and where that leaves a doubt, by its name. */
function hasTabs(first: string, label: string): boolean {
  const [tabs, commas] = [first.split("\t").length - 1, first.split(",").length - 1];
  return tabs > commas || (TSV_NAME.test(label) && (tabs > 0 || commas === 0));
}

const isQuoted = (cell: string) => cell.length > 1 && cell.startsWith('"') && cell.endsWith('"');

function checkWidth(cells: number, columns: number): void {
  if (cells > columns)
    throw new BadDocument(
      `this line has ${cells} columns, and the first has ${columns}; ${TITLE.replace("it is", "that is")}`,
    );
}

interface Table {
  readonly sample: string;
  readonly label: string;
  readonly flags: ImportFlags;
  readonly warn: Warn;
}

/** The rows of CSV or TSV with a header, typed and nested as mongoimport does it. */
export async function* tableDocuments(chunks: AsyncIterable<string>, table: Table): AsyncGenerator<Located[]> {
  const { sample, label, flags } = table;
  const start = sample.split(/\r\n?|\n/);
  const filled = start.filter((text) => text.trim() !== "");
  const [first = ""] = filled;
  const isTabs = hasTabs(first, label);
  const dialect: Options = isTabs ? { delimiter: "\t", quote: false } : { trim: true };
  const parser = parse({
    ...dialect,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    max_record_size: MAX_BYTES,
  });
  const lines = new TableLines();
  let rows: Rows | undefined;
  let [line, nextLine, lastRowLine] = [start.indexOf(first) + 1, 1, 0];
  let batch: Located[] = [];
  const warn: WarnOnce = warningsOf(table.warn, () => `${label}:${line}`);
  try {
    checkStart(filled, isTabs ? "\t" : ",");
    if (isTabs && /\.csv(?:\.gz)?$/i.test(label))
      warn("the columns are separated by tabs; give mongoimport --type tsv");
    if (!isTabs && TSV_NAME.test(label)) warn("the columns are separated by commas; give mongoimport --type csv");
    // The callback has nothing to do, since reading the parser throws the same error.
    const records: AsyncIterable<string[]> = pipeline(Readable.from(lines.watch(chunks)), parser, () => {});
    for await (const record of records) {
      const text = record.join("");
      const hasBreaks = text.includes("\n") || text.includes("\r");
      const cells = hasBreaks ? record.map((cell) => cell.replaceAll("\r\n", "\n")) : record;
      line = nextLine;
      nextLine += hasBreaks ? record.join().split(/\r\n?|\n/).length : 1;
      const oddity = lines.oddityAt(nextLine - 1);
      if (oddity === "return") warn(RETURN_ALONE);
      if (cells.length === 1 && text.trim() === "" && oddity !== "quotes") {
        if (isTabs || oddity === "space") warn(rows ? BLANK : BLANK_HEADER);
        continue;
      }
      if (isTabs && text.includes('"') && cells.some(isQuoted)) warn(QUOTED_TSV);
      if (!rows) {
        rows = new Rows(columnsOf(cells, flags, warn), flags, warn);
        continue;
      }
      if (lastRowLine === 0) checkWidth(cells.length, rows.columns.length);
      lastRowLine = line;
      const row = rows.read(cells, line);
      if (text.length + cells.length > MOST_CELLS / 4) checkSize(row.document);
      if (batch.push(row) < ROWS_PER_BATCH && text.length < MOST_CELLS / 4) continue;
      yield batch;
      batch = [];
    }
    if (isTabs && lines.lastEnd !== "\n" && lastRowLine === line)
      warn(lines.lastEnd === "\r" ? RETURN_ALONE : LAST_ROW);
  } catch (error) {
    if (error instanceof CsvError)
      throw new UserError(`${label}:${error.lines}: ${PROBLEMS[error.code] ?? "this is not valid CSV"}`);
    throw error instanceof BadDocument ? new UserError(`${label}:${line}: ${error.message}`) : error;
  }
  if (batch.length > 0) yield batch;
}
