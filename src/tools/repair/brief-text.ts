// A repair's result in few lines: the summary, a line for a collection, and a line for a cause.
import { oneLine, sentence } from "../../messages/text/issue-lines.js";
import { allOf, count } from "../../messages/wording/phrases.js";
import { clip, printable } from "../../mongo/bson/literal.js";
import { shellText } from "../../mongo/bson/shell-text.js";
import { listValues, type Paint, totalsLine, withCommas } from "../audit/text.js";
import type { RepairGroup, RepairResult } from "./result.js";

const OPEN_CAUSES_SHOWN = 5;
const VALUES_SHOWN = 3;

export type Sums = Omit<RepairResult, "refused" | "warnings">;

export function formatSummary(namespace: string, sums: Sums, paint: Paint): string[] {
  const { invalid, mended, remaining, partlyMended, executed } = sums;
  const heading = `${printable(namespace)}: ${paint("bold", totalsLine(sums))}`;
  if (invalid === 0) return [heading];
  const inPart = partlyMended ? `, ${withCommas(partlyMended)} of them mended in part` : "";
  const left = `${withCommas(remaining)} left invalid${inPart}`;
  const outcome = executed
    ? `Mended ${withCommas(mended)}, and ${left}.`
    : `Dry run: ${withCommas(mended)} would be mended, and ${left}.`;
  return [heading, paint(remaining > 0 ? "yellow" : "green", outcome)];
}

export function formatRefusals({ refused }: RepairResult): string[] {
  return refused.map(({ count, reason, exampleIds }) => {
    const ids = exampleIds.map((id) => oneLine(shellText(id), 100)).join(", ");
    return printable(
      `${withCommas(count)} left as ${count === 1 ? "it was" : "they were"}: ${reason}${ids && `; _id: ${ids}`}`,
    );
  });
}

/** What the fixes of a cause may lose: all but the lossless ones, and what even those do not keep. */
function listLosses({ fixes, samples, removals, lostDetails = [] }: RepairGroup): string[] {
  const losses: string[] = [];
  for (const grade of ["guess", "given"] as const) {
    const removal = removals?.[grade];
    const changed = fixes[grade] - (removal?.documents ?? 0);
    if (changed > 0) losses.push(`${withCommas(changed)} ${grade}, as in ${oneLine(samples[grade] ?? "", 100)}`);
    if (removal) losses.push(`${withCommas(removal.documents)} removed: ${listValues(removal.removed, VALUES_SHOWN)}`);
  }
  return [...losses, ...lostDetails.map((lost) => oneLine(lost, 300))];
}

function describeOpen({ fixes, guessable, unfixed, failed }: RepairGroup): string[] {
  if (fixes.none === 0) return [];
  const examples = unfixed.length > 0 ? `, such as ${oneLine(unfixed.join(", "), 60)}` : "";
  const guess = guessable > 0 ? ` (a guess has one for ${withCommas(guessable)})` : "";
  const despite = failed ? ` despite your ${allOf(failed)}` : "";
  return [`${withCommas(fixes.none)} with no fix${despite}${examples}${guess}`];
}

/** A line for each of the commonest causes with no fix, and for every cause whose fixes may lose something. */
export function formatBriefCauses(groups: readonly RepairGroup[], paint: Paint): string[] {
  const open = groups.filter(({ fixes }) => fixes.none > 0);
  const commonestOpen = open.slice(0, OPEN_CAUSES_SHOWN);
  const shown = groups.filter((group) => commonestOpen.includes(group) || listLosses(group).length > 0);
  const width = withCommas(shown[0]?.count ?? 0).length + 2;
  const lines = shown.map((group) => {
    const lossless = group.fixes.lossless > 0 ? [`${withCommas(group.fixes.lossless)} lossless`] : [];
    const outcome = [...lossless, ...listLosses(group), ...describeOpen(group)].join("; ");
    return `${paint("red", withCommas(group.count).padStart(width))}  ${paint("bold", sentence(group, 80))}: ${outcome}`;
  });
  const otherOpen = open.filter((group) => !shown.includes(group)).length;
  const otherLossless = groups.length - shown.length - otherOpen;
  const others: string[] = [];
  if (otherOpen > 0) others.push(`${count(otherOpen, "more cause")} with no fix`);
  if (otherLossless > 0) others.push(`${count(otherLossless, "cause")} with only lossless fixes`);
  return others.length > 0 ? [...lines, paint("dim", `  ${others.join(", and ")}`)] : lines;
}

export interface CollectionResult {
  readonly name: string;
  readonly result: RepairResult;
}

export function formatCollectionTable(collections: readonly CollectionResult[]): string[] {
  const header = ["collection", "documents", "invalid", collections[0]?.result.executed ? "mended" : "to mend", "left"];
  const rows = collections.map(({ name, result: { total, invalid, mended, remaining } }) => [
    printable(clip(name, 60)),
    ...[total, invalid, mended, remaining].map(withCommas),
  ]);
  const table = [header, ...rows];
  const widths = header.map((_, column) => Math.max(...table.map((row) => row[column]?.length ?? 0)));
  const pad = (cell: string, column: number) => cell[column === 0 ? "padEnd" : "padStart"](widths[column] ?? 0);
  return table.map((row) => `  ${row.map(pad).join("  ")}`);
}

export function formatCollectionCauses({ name, result }: CollectionResult, paint: Paint): string[] {
  if (result.invalid === 0) return [];
  const refusals = formatRefusals(result).map((line) => `  ${line}`);
  return ["", `${printable(name)}:`, ...formatBriefCauses(result.groups, paint), ...refusals];
}
