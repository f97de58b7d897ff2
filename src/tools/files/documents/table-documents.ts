import { pipeline, Readable } from "node:stream";
import { CsvError, type Options, parse } from "csv-parse";
import { MAX_BYTES } from "../../../mongo/bson/typed.js";
import { UserError } from "../user-error.js";
import { checkSize, TOO_LARGE } from "./limits.js";
import { BadDocument, type ImportFlags, type Located, type Warn, type WarnOnce, warningsOf } from "./located.js";
import { columnsOf } from "./table-header.js";
import { findLayout, TSV_NAME } from "./table-layout.js";
import { MOST_CELLS, TableLines } from "./table-lines.js";
import { Rows } from "./table-rows.js";

const ROWS_PER_BATCH = 500;

const STRAY_QUOTE = 'a quote stands inside a cell; put the cell in quotes, and write "" for each quote in it';
const PROBLEMS: Readonly<Record<string, string>> = {
  CSV_QUOTE_NOT_CLOSED: "a quote is never closed",
  CSV_MAX_RECORD_SIZE: `${TOO_LARGE}, or close a quote`,
  INVALID_OPENING_QUOTE: STRAY_QUOTE,
  CSV_INVALID_CLOSING_QUOTE: STRAY_QUOTE,
};

const TITLE = "mongoimport would take this line for the header; remove the lines above the real one, which is line";
const SEMICOLONS =
  "the columns are separated by semicolons, and mongoimport reads only commas and tabs; save the file with commas, and with a point in decimals";
const BLANK = "a blank line is passed over here, and mongoimport would make a document of it";
const EMPTY_ROW = "this row has only empty cells, and mongoimport makes a document of it; remove it";
const BLANK_HEADER = "a blank line is passed over here, and mongoimport would take it for the header; remove it";
const RETURN_ALONE =
  "this line ends in CR alone, which is no line end to mongoimport, so it would lose rows; save the file with LF or CRLF";
const LAST_ROW = "mongoimport drops this last row of a TSV, as no line break follows it; add one";
const QUOTED_TSV = "mongoimport keeps the quotes around a cell of a TSV; if they are not data, save the file as CSV";

/** Where semicolons separate the columns, decimals have a comma. Before three digits, that may also mark thousands. */
const withDecimalPoint = (cell: string) => cell.replace(/^(-?\d+),(?!\d{3}$)(\d+)$/, "$1.$2");

const isQuoted = (cell: string) => cell.length > 1 && cell.startsWith('"') && cell.endsWith('"');

function checkWidth(cells: number, columns: number): void {
  if (cells > columns)
    throw new BadDocument(
      `this line has ${cells} columns, and the first has ${columns}; if that is a title, remove it, so that the header comes first`,
    );
}

interface Table {
  readonly sample: string;
  readonly label: string;
  readonly flags: ImportFlags;
  readonly warn: Warn;
  readonly remark?: Warn;
}

async function* skipText(chunks: AsyncIterable<string>, length: number): AsyncGenerator<string> {
  let left = length;
  for await (const chunk of chunks) {
    if (left < chunk.length) yield chunk.slice(left);
    left = Math.max(0, left - chunk.length);
  }
}

/** The rows of CSV or TSV with a header, typed and nested as mongoimport does it. */
export async function* tableDocuments(chunks: AsyncIterable<string>, table: Table): AsyncGenerator<Located[]> {
  const { sample, label, flags } = table;
  const start = sample.split(/(?<=\n|\r(?!\n))/);
  const { delimiter, titleLines } = findLayout(start, label);
  const isTabs = delimiter === "\t";
  const dialect: Options = isTabs ? { quote: false } : { trim: true };
  const parser = parse({
    ...dialect,
    delimiter,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    max_record_size: MAX_BYTES,
  });
  const lines = new TableLines();
  let rows: Rows | undefined;
  let [line, nextLine, lastRowLine] = [start.findIndex((text) => text.trim() !== "") + 1, titleLines + 1, 0];
  let batch: Located[] = [];
  let [headerSize, batchSize] = [0, 0];
  const warn: WarnOnce = warningsOf(table.warn, () => `${label}:${line}`);
  const remark: Warn = (text) => table.remark?.(`${label}:${line}: ${text}`);
  try {
    if (titleLines > 0) warn(`${TITLE} ${titleLines + 1}`);
    if (delimiter === ";") warn(SEMICOLONS);
    if (isTabs && /\.csv(?:\.gz)?$/i.test(label))
      warn("the columns are separated by tabs; name the file .tsv, and give mongoimport --type tsv");
    if (delimiter === "," && TSV_NAME.test(label))
      warn("the columns are separated by commas; name the file .csv, and give mongoimport --type csv");
    const body = lines.watch(skipText(chunks, start.slice(0, titleLines).join("").length));
    // The callback has nothing to do, since reading the parser throws the same error.
    const records: AsyncIterable<string[]> = pipeline(Readable.from(body), parser, () => {});
    for await (const record of records) {
      const text = record.join("");
      const hasBreaks = text.includes("\n") || text.includes("\r");
      const cells = hasBreaks ? record.map((cell) => cell.replaceAll("\r\n", "\n")) : record;
      line = nextLine;
      nextLine += hasBreaks ? record.join().split(/\r\n?|\n/).length : 1;
      const oddity = lines.oddityAt(nextLine - 1 - titleLines);
      if (oddity === "return") warn(RETURN_ALONE);
      if (cells.length === 1 && text.trim() === "" && oddity !== "quotes") {
        if (isTabs || oddity === "space") warn(rows ? BLANK : BLANK_HEADER);
        continue;
      }
      if (isTabs && text.includes('"') && cells.some(isQuoted)) warn(QUOTED_TSV);
      if (!rows) {
        headerSize = text.length;
        rows = new Rows(columnsOf(cells, flags, warn, remark), flags, warn);
        continue;
      }
      if (lastRowLine === 0) checkWidth(cells.length, rows.columns.length);
      lastRowLine = line;
      if (text === "" && cells.length > 1) warn(EMPTY_ROW);
      const row = rows.read(delimiter === ";" ? cells.map(withDecimalPoint) : cells, line);
      if (text.length + cells.length > MOST_CELLS / 4) checkSize(row.document);
      batchSize += headerSize + text.length + cells.length;
      if (batch.push(row) < ROWS_PER_BATCH && batchSize < MOST_CELLS / 4) continue;
      yield batch;
      [batch, batchSize] = [[], 0];
    }
    if (isTabs && lines.lastEnd !== "\n" && lastRowLine === line)
      warn(lines.lastEnd === "\r" ? RETURN_ALONE : LAST_ROW);
  } catch (error) {
    if (error instanceof CsvError)
      throw new UserError(
        `${label}:${Number(error.lines) + titleLines}: ${PROBLEMS[error.code] ?? "this is not valid CSV"}`,
      );
    throw error instanceof BadDocument ? new UserError(`${label}:${line}: ${error.message}`) : error;
  }
  if (batch.length > 0) yield batch;
}
