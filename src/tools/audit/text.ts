import { oneLine, sentence } from "../../messages/text/issue-lines.js";
import { literal } from "../../mongo/bson/literal.js";
import { shellText } from "../../mongo/bson/shell-text.js";
import type { AuditGroup, AuditResult, AuditShare, CountedValue, ValueList } from "./result.js";

/** Colours a text, or leaves it as it is. */
export type Paint = (style: "red" | "green" | "yellow" | "bold" | "dim", text: string) => string;

export const withCommas = (number: number): string => number.toLocaleString("en-US");

/** Never rounds some to none, or most to all. */
export function percent(part: number, whole: number): string {
  const share = whole === 0 ? 0 : (100 * part) / whole;
  if (share > 0 && share < 0.1) return "<0.1%";
  return share > 99.9 && share < 100 ? ">99.9%" : `${Number(share.toFixed(1))}%`;
}

export function totalsLine({ total, invalid }: AuditResult): string {
  const documents = `${withCommas(total)} document${total === 1 ? "" : "s"}`;
  return invalid === 0
    ? `${documents}, none invalid`
    : `${documents}, ${withCommas(invalid)} invalid (${percent(invalid, total)})`;
}

export function mendableLines({ mendable, warnings = [] }: AuditResult): string[] {
  const offer = mendable ? [`mongo-why repair can mend ${withCommas(mendable)} of them without loss.`] : [];
  return [...offer, ...warnings.map((warning) => `Note: ${oneLine(warning, 400)}.`)];
}

export const formatCount = ({ count, isLowerBound }: CountedValue): string =>
  `${isLowerBound ? "at least " : ""}${withCommas(count)}`;

/** A list with only its first `most` values. The counts of the rest go to `others`. */
export function shortenValues({ values, others }: ValueList, most = values.length): ValueList {
  return { values: values.slice(0, most), others: values.slice(most).reduce((sum, { count }) => sum + count, others) };
}

/** The first `most` values with their counts, and the number of the rest. */
export function listValues(list: ValueList, most?: number): string {
  const { values, others: rest } = shortenValues(list, most);
  const listed = values.map((one) => `${oneLine(one.value, 100)} (${formatCount(one)})`).join(", ");
  return rest > 0 ? `${listed}, and ${withCommas(rest)} more` : listed;
}

const VALUES_SHOWN = 8;

export function groupDetails({ found, hint, exampleIds, examples = [], filter }: AuditGroup): string[] {
  return [
    found && `found: ${listValues(found, VALUES_SHOWN)}`,
    hint && `hint: ${oneLine(hint, 200)}`,
    examples.length > 0 && `at: ${examples.map(({ file, line }) => `${oneLine(file, 300)}:${line}`).join(", ")}`,
    exampleIds.length > 0 && `_id: ${exampleIds.map((id) => oneLine(shellText(id), 100)).join(", ")}`,
    filter && `find: ${shellText(filter)}`,
  ].filter((line) => typeof line === "string");
}

const GROUPS_SHOWN = 50;

export function groupLines<Group extends AuditGroup>(
  groups: readonly Group[],
  paint: Paint,
  details: (group: Group) => string[] = groupDetails,
): string[] {
  const width = withCommas(groups[0]?.count ?? 0).length + 2;
  const lines = groups
    .slice(0, GROUPS_SHOWN)
    .flatMap((group) => [
      `${paint("red", withCommas(group.count).padStart(width))}  ${paint("bold", sentence(group, 300))}`,
      ...details(group).map((detail) => `${" ".repeat(width)}  ${paint("dim", detail)}`),
    ]);
  return groups.length > GROUPS_SHOWN
    ? [...lines, `  … and ${groups.length - GROUPS_SHOWN} more causes; --json lists them all`]
    : lines;
}

export function breakdownLines(field: string, shares: readonly AuditShare[]): string[] {
  const shown = shares
    .slice(0, GROUPS_SHOWN)
    .map((share) => ({ ...share, label: share.value === null ? "null or missing" : literal(share.value, 40) }));
  const width = Math.max(...shown.map(({ label }) => label.length));
  const line = ({ label, total, invalid }: (typeof shown)[number]) =>
    `  ${label.padEnd(width)}  ${withCommas(invalid)}${total === undefined ? " invalid" : ` of ${withCommas(total)} invalid (${percent(invalid, total)})`}`;
  return [
    `by ${oneLine(field, 100)}:`,
    ...shown.map(line),
    ...(shares.length > shown.length ? [`  … and ${shares.length - shown.length} more values`] : []),
  ];
}
