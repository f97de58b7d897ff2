import type { Document } from "mongodb";
import { compareValues } from "../../../mongo/bson/compare.js";
import { getField } from "../../../mongo/bson/fields.js";
import { toNumber } from "../../../mongo/bson/numbers.js";
import { isDocument, isNumeric } from "../../../mongo/bson/type.js";
import { spend } from "../../../mongo/work/meter.js";
import type { ServerAnswers } from "../answers.js";
import { introsort } from "./introsort.js";
import { type Operator, reject, requireArray, toWholeNumber } from "./operator.js";

const CLAUSES = new Set(["$each", "$position", "$sort", "$slice"]);

interface SortField {
  /** `undefined` for the whole element. */
  readonly path: string | undefined;
  readonly direction: number;
}

function parseSort(sort: unknown, label: string): SortField[] {
  const entries: [string | undefined, unknown][] = isDocument(sort) ? Object.entries(sort) : [[undefined, sort]];
  if (entries.length === 0) reject(label, "takes no empty $sort");
  return entries.map(([path, order]) => {
    const direction = isNumeric(order) ? toNumber(order) : 0;
    if (Math.abs(direction) !== 1 || path?.split(".").includes("")) reject(label, "sorts by 1 or -1 on named fields");
    return { path, direction };
  });
}

/** A name with dots in it is tried before the path that it spells. Arrays are entered only by number. */
function sortValue(container: Document, path: string): unknown {
  const field = (name: string) =>
    Array.isArray(container) && name === "length" ? undefined : getField(container, name);
  const dot = path.indexOf(".");
  if (field(path) !== undefined || dot < 0) return field(path) ?? null;
  const child = field(path.slice(0, dot));
  return isDocument(child) || Array.isArray(child) ? sortValue(child, path.slice(dot + 1)) : null;
}

function sorted(items: unknown[], fields: SortField[], answers: ServerAnswers): unknown[] {
  const getSortKeys = (item: unknown) =>
    fields.map(({ path }) => {
      if (path === undefined) return item;
      return isDocument(item) ? sortValue(item, path) : null;
    });
  const rows = items.map((item) => {
    spend(2 * fields.length);
    return { item, keys: getSortKeys(item) };
  });
  const rankOf = answers.getCollationOrder(rows.map(({ keys }) => keys));
  introsort(rows, (left, right) => {
    for (const [index, { direction }] of fields.entries()) {
      const order = compareValues(left.keys[index], right.keys[index], rankOf);
      if (order !== 0) return order * direction;
    }
    return 0;
  });
  return rows.map(({ item }) => item);
}

/** The operand in its long form. */
export function pushClauses(operand: unknown): Document {
  return isDocument(operand) && Object.hasOwn(operand, "$each") ? operand : { $each: [operand] };
}

export const push: Operator = (operand, label) => {
  const clauses = pushClauses(operand);
  if (!Object.keys(clauses).every((name) => CLAUSES.has(name))) reject(label, "has an unknown clause beside $each");
  if (!Array.isArray(clauses.$each)) reject(label, "takes an array in $each");
  const whole = (name: string) =>
    name in clauses ? (toWholeNumber(clauses[name]) ?? reject(label, `takes a whole number in ${name}`)) : undefined;
  const [position, slice] = [whole("$position"), whole("$slice")];
  const sortFields = "$sort" in clauses ? parseSort(clauses.$sort, label) : undefined;

  return (current = [], { answers }) => {
    const before = requireArray(current, label);
    const at = position ?? before.length;
    const joined = before.slice(0, at).concat(clauses.$each, before.slice(at));
    const items = sortFields ? sorted(joined, sortFields, answers) : joined;
    if (slice === undefined) return items;
    return slice < 0 ? items.slice(slice) : items.slice(0, slice);
  };
};
