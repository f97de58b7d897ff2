import { UserError } from "../user-error.js";
import { cellValue } from "./table-cells.js";

export interface Layout {
  readonly delimiter: string;
  /** How many lines stand above the header as a title. Blank lines alone are none. */
  readonly titleLines: number;
}

interface Fit extends Layout {
  readonly columns: number;
  /** How many lines, from the header on, fit its columns. */
  readonly rows: number;
}

export const TSV_NAME = /\.(?:tsv|tab)(?:\.gz)?$/i;

const MOST_TITLE_LINES = 30;

/** A spreadsheet fills a title's line up with empty cells, which do not count. */
const countCells = (cells: readonly string[]) => cells.findLastIndex((cell) => cell.trim() !== "") + 1;

function isHeader(cells: readonly string[], next: readonly string[] = []): boolean {
  if (countCells(cells) < 2) return false;
  const isAboveHeader =
    countCells(next) > countCells(cells) && next.every((cell) => typeof cellValue(cell.trim()) === "string");
  return !isAboveHeader;
}

function fitTable(lines: readonly string[], delimiter: string): Fit | undefined {
  const table = lines.map((line) => line.replace(/"[^"]*"/g, "text").split(delimiter));
  const below = (index: number) => table.slice(index + 1).filter((cells) => countCells(cells) > 0);
  const start = table.slice(0, MOST_TITLE_LINES).findIndex((cells, index) => isHeader(cells, below(index)[0]));
  const columns = table[start]?.length;
  if (columns === undefined) return undefined;
  const rest = below(start);
  const fitting = rest.filter(({ length }) => length > 1 && length <= columns).length;
  const hasTitle = lines.slice(0, start).some((line) => line.trim() !== "");
  // A table of one column may have a separator in a cell here and there.
  if (hasTitle && fitting < Math.max(1, rest.length / 2)) return undefined;
  return { delimiter, titleLines: hasTitle ? start : 0, columns, rows: fitting + 1 };
}

/** The separator that most of a table's first lines agree on, and where its header is. The file's name breaks a tie. */
export function findLayout(lines: readonly string[], label: string): Layout {
  const isTsv = TSV_NAME.test(label);
  const fits = ["\t", ";", ",", "|"].flatMap((delimiter) => fitTable(lines, delimiter) ?? []);
  const [best] = fits.sort((left, right) => right.rows - left.rows || (isTsv ? 0 : right.columns - left.columns));
  if (best?.delimiter === "|")
    throw new UserError(
      `${label}: the columns are separated by bars, and mongoimport reads only commas and tabs; save the file with commas`,
    );
  return best ?? { delimiter: isTsv ? "\t" : ",", titleLines: 0 };
}
