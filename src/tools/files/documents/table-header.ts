import { isIndex } from "../../../mongo/bson/fields.js";
import { quoted } from "../../../mongo/bson/literal.js";
import { MAX_DEPTH, TOO_DEEP } from "./limits.js";
import { BadDocument, type ImportFlags, type Warn } from "./located.js";
import { type CellReader, cellReader, cellValue } from "./table-cells.js";

export interface Column {
  /** As the header has it, with any type. */
  readonly heading: string;
  readonly name: string;
  /** A number stands for an array's item. */
  readonly steps: readonly (string | number)[];
  readonly read: CellReader;
}

/** Of names in a header, each part of a dotted one counted. */
const MOST_NAMES = 100_000;
const TYPED = /^(.*)\.(\w+)\((.*)\)$/s;
const NO_INDEX = "if it is the index of pandas, write the file with index=False";

const refuse = (name: string, problem: string) => new BadDocument(`the column ${quoted(name)} ${problem}`);

function typed(heading: string): Pick<Column, "name" | "read"> {
  const [, name, type = "", argument = ""] = TYPED.exec(heading) ?? [];
  if (name === undefined)
    throw refuse(
      heading,
      `has no type, and --columnsHaveTypes wants one for each; write ${quoted(`${heading}.auto()`)}`,
    );
  try {
    return { name, read: cellReader(type, argument) };
  } catch (error) {
    throw error instanceof BadDocument ? refuse(heading, `has ${error.message}`) : error;
  }
}

function columnOf(heading: string, { columnsHaveTypes, useArrayIndexFields }: ImportFlags): Column {
  const { name, read } = columnsHaveTypes ? typed(heading) : { name: heading, read: cellValue };
  const parts = name.split(".");
  if (parts.length > MAX_DEPTH) throw new BadDocument(TOO_DEEP);
  if ((name !== "" && parts.includes("")) || /^\$|\0/.test(name))
    throw refuse(name, "has a name that mongoimport refuses; rename it");
  const steps = parts.map((step, depth) => (useArrayIndexFields && depth > 0 && isIndex(step) ? Number(step) : step));
  return { heading, name, steps, read };
}

/** mongoimport takes one column with no name. A title's line, filled up with separators, has them too. */
function checkUnnamed(columns: readonly Column[], remark: Warn): void {
  const [first, second] = columns.flatMap(({ name }, index) => (name === "" ? [index + 1] : []));
  if (first === undefined) return;
  const advice = first === 1 ? NO_INDEX : "remove a separator that is too many, or this line if it is a title";
  const isTitle = first === 2 && columns.length === 2;
  if (second !== undefined || isTitle) throw new BadDocument(`column ${first} has no name; ${advice}`);
  remark(`column ${first} has no name, so mongoimport stores it in a field named ""; ${advice}`);
}

/** What the columns so far have put under one name. A cell's own place has nothing inside. */
type Places = Map<string | number, Places | undefined>;

function claim(root: Places, { name, steps }: Column): void {
  let places = root;
  for (const [depth, step] of steps.entries()) {
    const isLast = depth === steps.length - 1;
    const [sibling = step] = places.keys();
    const isTaken = places.has(step) && (isLast || !places.get(step));
    if (isTaken || typeof sibling !== typeof step)
      throw refuse(name, "clashes with an earlier one; rename one of them");
    if (typeof step === "number" && step > places.size)
      throw refuse(name, "is out of order; number an array's columns from 0, with no gap");
    if (!places.has(step)) places.set(step, isLast ? undefined : new Map());
    places = places.get(step) ?? places;
  }
}

export function columnsOf(header: readonly string[], flags: ImportFlags, warn: Warn, remark: Warn): Column[] {
  if (header.join(".").split(".", MOST_NAMES + 1).length > MOST_NAMES)
    throw new BadDocument("the header has over 100,000 names, and is too large to check; are the line breaks missing?");
  const headings = header.map((name) => name.trim());
  const withType = flags.columnsHaveTypes ? [] : headings.filter((heading) => TYPED.test(heading));
  if (withType.length === headings.length)
    throw new BadDocument("the header has types; add --columnsHaveTypes, here and to mongoimport");
  const columns = headings.map((heading) => columnOf(heading, flags));
  checkUnnamed(columns, remark);
  const root: Places = new Map();
  for (const column of columns) claim(root, column);

  const padded = header.find((name) => name !== name.trim());
  if (padded !== undefined)
    warn(
      `the space around ${quoted(padded)} is passed over here, and mongoimport takes it as part of the name; remove it`,
    );
  if (withType[0] !== undefined)
    warn(
      `${quoted(withType[0])} is read as a nested name; to give a type, give each column one, and add --columnsHaveTypes`,
    );
  // A table may well have years among its names, but hardly first.
  if (headings.some((name) => typeof cellValue(name) !== "string")) {
    const tell = typeof cellValue(headings[0] ?? "") === "string" ? remark : warn;
    tell("the header holds a number; if it is a row, mongoimport would lose it, so put a header above it");
  }
  return columns;
}
