import type { Document } from "mongodb";
import { asColumnType } from "../../../messages/hints/tables.js";
import { getField, setField } from "../../../mongo/bson/fields.js";
import { quoted } from "../../../mongo/bson/literal.js";
import type { ImportFlags, Located, RowFault, WarnOnce } from "./located.js";
import { cellValue } from "./table-cells.js";
import type { Column } from "./table-header.js";

const LEADING_ZERO = /^[+-]?0\d/;

/** Tells whether the value could be put there. mongoimport leaves no gap in an array, and closes one before a document. */
function put(document: Document, steps: Column["steps"], value: unknown): boolean {
  let holder = document;
  const last = steps.length - 1;
  for (let depth = 0; depth < last; depth++) {
    const step = steps[depth] as string | number;
    const name = String(typeof step === "number" ? Math.min(step, holder.length) : step);
    if (getField(holder, name) === undefined) setField(holder, name, typeof steps[depth + 1] === "number" ? [] : {});
    holder = holder[name];
  }
  const step = steps[last] as string | number;
  if (typeof step === "number" && step !== holder.length) return false;
  setField(holder, String(step), value);
  return true;
}

function ofWrongType({ name, heading }: Column, cell: string): RowFault {
  const hint =
    cell === ""
      ? "the cell is empty; --ignoreBlanks leaves such a field out"
      : `mend the cell ${quoted(cell)}, or the column's type`;
  return { keyword: "columnType", path: name, message: `does not fit its column, ${heading}`, hint };
}

const afterGap = ({ name }: Column): RowFault => ({
  keyword: "arrayIndex",
  path: name,
  message: "follows an empty cell of its array",
  hint: "move the items to the left, or leave out --ignoreBlanks",
});

/** Makes documents of rows, as mongoimport does. */
export class Rows {
  constructor(
    readonly columns: readonly Column[],
    private readonly flags: ImportFlags,
    private readonly warn: WarnOnce,
  ) {}

  /** A missing cell gives no field. */
  read(cells: readonly string[], line: number): Located {
    const document: Document = {};
    let fault: RowFault | undefined;
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index] as string;
      if (cell === "" && this.flags.ignoreBlanks) continue;
      const column = this.columns[index] ?? this.#extraColumn(index);
      const value = column.read(cell);
      if (value === undefined) fault ??= ofWrongType(column, cell);
      else if (!put(document, column.steps, value)) fault ??= afterGap(column);
      if (column.read === cellValue && value !== cell && LEADING_ZERO.test(cell))
        this.#warnOfLostZeros(column, cell, value);
    }
    if (!fault) return { document, line };
    this.warn(`mongoimport stops at this row, as ${fault.path} ${fault.message}: ${fault.hint}`, "stop", fault.path);
    return { document, line, fault };
  }

  #extraColumn(index: number): Column {
    const name = `field${index}`;
    const [first, second] = this.columns;
    if (first && !second)
      this.warn(
        `${quoted(first.heading)} is taken for the header, and this row has more cells; if it is a title or a comment, remove all lines above the real header`,
      );
    else if (this.columns.some((column) => column.name === name))
      this.warn("this row has more cells than the header, and mongoimport stops at it; remove them");
    else
      this.warn(
        "this row has more cells than the header, which mongoimport names field0, field1 and so on by position",
      );
    return { heading: name, name, steps: [name], read: cellValue };
  }

  #warnOfLostZeros({ name }: Column, cell: string, value: unknown): void {
    this.warn(
      `${quoted(cell)} loses its leading zeros, as mongoimport makes it the number ${value}; to keep them, ${asColumnType(name, "string()")}`,
      "zeros",
      name,
    );
  }
}
