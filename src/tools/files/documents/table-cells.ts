import { BSON, type Document } from "mongodb";
import { fitsLong } from "../../../mongo/bson/extended-json.js";
import { getField, setField } from "../../../mongo/bson/fields.js";
import { quoted } from "../../../mongo/bson/literal.js";
import { typeOf } from "../../../mongo/bson/type.js";
import { MAX_DEPTH, TOO_DEEP } from "./limits.js";
import { BadDocument } from "./located.js";

// mongoimport tries an int, a long and a double, as Go reads them, and keeps anything else as text.
const WHOLE = /^[+-]?\d+$/;
const DIGITS = String.raw`\d+(?:_\d+)*`;
const DECIMAL = new RegExp(String.raw`^[+-]?(?:${DIGITS}(?:\.(?:${DIGITS})?)?|\.${DIGITS})(?:e[+-]?${DIGITS})?$`, "i");
const HEXADECIMAL = /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)p([+-]?\d+)$/i;
const LONGEST_NUMBER = 1000;

function doubleOf(text: string): number | undefined {
  if (/^[+-]?inf(?:inity)?$/i.test(text)) return Number(text.replace(/inf.*/i, "Infinity"));
  if (/^nan$/i.test(text)) return Number.NaN;
  const [, sign, whole, fraction = "", power] = HEXADECIMAL.exec(text) ?? [];
  const number = power
    ? Number.parseInt(`${sign}${whole}${fraction}`, 16) * 2 ** (Number(power) - 4 * fraction.length)
    : DECIMAL.test(text) && Number(text.replaceAll("_", ""));
  return Number.isFinite(number) ? (number as number) : undefined;
}

export function cellValue(text: string): unknown {
  if (text.length > LONGEST_NUMBER || !/^[-+.\dIiNn]/.test(text)) return text;
  if (WHOLE.test(text) && fitsLong(text)) {
    const number = Number(text) + 0;
    return typeOf(number) === "int" ? number : BSON.Long.fromBigInt(BigInt(text));
  }
  const number = doubleOf(text);
  if (number === undefined) return text;
  return typeOf(number) === "int" ? new BSON.Double(number) : number;
}

/** The path of each column. */
export function columnsOf(header: readonly string[]): string[][] {
  const names = header.map((name) => name.trim());
  const refuse = (name: string, problem: string) => new BadDocument(`the column ${quoted(name)} ${problem}`);
  if (names.every((name) => /\.\w+\(.*\)$/.test(name)))
    throw new BadDocument(
      "the header has types for --columnsHaveTypes, which is not read; import it, and audit the collection",
    );
  const taken = new Set<string>();
  const holders = new Set<string>();
  return names.map((name, index) => {
    const steps = name.split(".");
    if (name === "")
      throw new BadDocument(
        `column ${index + 1} has no name; remove a separator that is too many, or this line if it is a title`,
      );
    if (steps.length > MAX_DEPTH) throw new BadDocument(TOO_DEEP);
    if (steps.includes("") || /^\$|\0/.test(name)) throw refuse(name, "has a name that mongoimport refuses; rename it");
    const above = steps.slice(1).map((_, depth) => steps.slice(0, depth + 1).join("."));
    if (taken.has(name) || holders.has(name) || above.some((path) => taken.has(path)))
      throw refuse(name, "clashes with an earlier one; rename one of them");
    taken.add(name);
    for (const path of above) holders.add(path);
    return steps;
  });
}

/** As in mongoimport, a missing cell gives no field, and an extra one is named by its position. */
export function rowDocument(cells: readonly string[], columns: readonly string[][]): Document {
  const document: Document = {};
  for (const [index, cell] of cells.entries()) {
    const steps = columns[index] ?? [`field${index}`];
    let holder = document;
    for (const step of steps.slice(0, -1)) {
      if (getField(holder, step) === undefined) setField(holder, step, {});
      holder = getField(holder, step) as Document;
    }
    setField(holder, steps.at(-1) as string, cellValue(cell));
  }
  return document;
}
