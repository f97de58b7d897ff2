// Prints findings as a table. Of the stored values, it shows only an enum's members, which the schema has too.
import { listWithin, pathText, quoted } from "../../mongo/bson/literal.js";
import { percent, withCommas } from "../audit/text.js";
import type { FieldFinding, Finding, TypeCount } from "./findings.js";

const MOST_ROWS = 300;
/** A longer path pushes its own row to the right, and no other. */
const WIDEST_PATH_COLUMN = 40;
const MEMBERS_LENGTH = 160;

type Row = Finding | FieldFinding;

export const countOf = (count: number, noun: string): string => `${withCommas(count)} ${noun}${count === 1 ? "" : "s"}`;

function listRows({ fields, items }: Finding): Row[] {
  return [...fields, ...(items ? [items] : [])].flatMap((row) => [row, ...listRows(row)]);
}

const formatType = ({ type, count }: TypeCount) => `${type} ${withCommas(count)}`;

function listLeftOut(row: Row): string[] {
  const parts = row.types
    .filter(({ isKept }) => !isKept)
    .map((one) => {
      const hasBlanks = one.type === "string" && row.blanks > 0;
      return formatType(one) + (hasBlanks ? ` (${withCommas(row.blanks)} empty, or a marker of nothing)` : "");
    });
  if ("outOf" in row && row.isRequired && row.seen < row.outOf)
    parts.push(`missing ${withCommas(row.outOf - row.seen)}`);
  if (row.enum?.leftOut)
    parts.push(`${countOf(row.enum.leftOutValues, "rare value")} in ${countOf(row.enum.leftOut, "text")}`);
  return parts;
}

function listNotes(row: Row): string[] {
  const notes: string[] = [];
  const formatMember = ([text, count]: readonly [string, number]) => `${quoted(text)} ${withCommas(count)}`;
  if (row.enum) notes.push(`enum: ${listWithin(row.enum.members, MEMBERS_LENGTH, formatMember)}`);
  const leftOut = listLeftOut(row);
  if (leftOut.length > 0) notes.push(`left out: ${leftOut.join(", ")}`);
  if (row.openBecause === "names") notes.push("left open: too many different names");
  if (row.openBecause === "secret") notes.push("left open: its keys may be secrets");
  if (row.openBecause === "depth") notes.push("left open: nested too deeply");
  if (row.unnameable > 0)
    notes.push(`no rule for ${countOf(row.unnameable, "field")} with a dotted, empty or reserved name`);
  return notes;
}

const hasOutliers = (row: Row) => listLeftOut(row).length > 0;

/** Of too many rows, those that ask for a decision come first, and then the least nested. They keep their order. */
function chooseRows(rows: readonly Row[]): Row[] {
  const ranked = rows.toSorted(
    (left, right) =>
      Number(hasOutliers(right)) - Number(hasOutliers(left)) ||
      Number(right.types.length > 1) - Number(left.types.length > 1) ||
      left.steps.length - right.steps.length,
  );
  const chosen = new Set(ranked.slice(0, MOST_ROWS));
  return rows.filter((row) => chosen.has(row));
}

function formatTable(rows: readonly Row[]): string[] {
  const formatPath = ({ steps }: Row) => pathText(steps.join("."));
  const pathWidth = Math.min(Math.max(5, ...rows.map((row) => formatPath(row).length)), WIDEST_PATH_COLUMN);
  const countWidth = Math.max(7, ...rows.map(({ seen }) => withCommas(seen).length));
  const formatLine = (path: string, count: string, share: string, rest: string) =>
    `  ${path.padEnd(pathWidth)}  ${count.padStart(countWidth)} ${share.padStart(6)}  ${rest}`;
  const lines = rows.flatMap((row) => {
    const share = "outOf" in row ? percent(row.seen, row.outOf) : "";
    return [
      formatLine(formatPath(row), withCommas(row.seen), share, row.types.map(formatType).join(", ")),
      ...listNotes(row).map((note) => formatLine("", "", "", note)),
    ];
  });
  return [formatLine("field", "present", "", "types"), ...lines];
}

/** A row for each field and for each array's items. A nested field's share is of the objects that could have had it. */
export function formatEvidence(root: Finding): string[] {
  const rows = listRows(root);
  const shown = chooseRows(rows);
  const lines = [...(shown.length > 0 ? formatTable(shown) : []), ...listNotes(root).map((note) => `  ${note}`)];
  if (shown.length < rows.length) lines.push(`  … and ${countOf(rows.length - shown.length, "more field")}`);
  const withOutliers = rows.filter(hasOutliers).length;
  if (withOutliers > 0) lines.push(`  The schema refuses what is left out of ${countOf(withOutliers, "field")}.`);
  return lines;
}
