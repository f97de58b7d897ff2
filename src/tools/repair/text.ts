import { oneLine } from "../../messages/text/issue-lines.js";
import { printable } from "../../mongo/bson/literal.js";
import { shellText } from "../../mongo/bson/shell-text.js";
import { groupDetails, groupLines, type Paint, totalsLine, withCommas } from "../audit/text.js";
import type { Grade } from "../fixes/fix.js";
import type { RepairGroup, RepairResult } from "./result.js";

const inShell = (text: string) => (/^[\w.=-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`);

/** The flags that can act on a cause. */
function flagsFor({ keyword, path }: RepairGroup): string | undefined {
  if (/^(?:$|_id\b|\*\*)|\[hidden\]/.test(path)) return undefined;
  const [set, unset] = [`--set ${inShell(`${path}=VALUE`)}`, `--unset ${inShell(path)}`];
  if (keyword === "additionalProperties") return `--rename ${inShell(`${path}=NEW`)} or ${unset}`;
  return keyword === "required"
    ? `${set} or --rename ${inShell(`OLD=${path}`)}`
    : `${set}, or ${unset} if it is optional`;
}

/** Nothing is lost by these, so a few will do. */
const LOSSLESS_SHOWN = 5;

function gradeLines({ fixes, samples, replaced }: RepairGroup, grade: Grade): string[] {
  const lines = fixes[grade] > 0 ? [`${withCommas(fixes[grade])} ${grade}: ${oneLine(samples[grade] ?? "", 300)}`] : [];
  const { values = [], others = 0 } = replaced[grade] ?? {};
  // The sample shows a single value.
  if (values.length <= lines.length) return lines;
  const shown = grade === "lossless" ? values.slice(0, LOSSLESS_SHOWN) : values;
  const rest = values.slice(shown.length).reduce((sum, { count }) => sum + count, others);
  const listed = shown.map(({ value, count }) => `${oneLine(value, 100)} (${withCommas(count)})`).join(", ");
  const label = lines.length > 0 ? "  old values" : `old values of ${grade} fixes`;
  return [...lines, `${label}: ${listed}${rest > 0 ? `, and ${withCommas(rest)} more` : ""}`];
}

function details(group: RepairGroup): string[] {
  const { fixes, unfixed, guessable, waiting } = group;
  const mended = (["lossless", "guess", "given"] as const).flatMap((grade) => gradeLines(group, grade));
  if (waiting > 0)
    mended.push(`${withCommas(waiting)} of these ${waiting === 1 ? "waits" : "wait"} for the fix of another cause`);
  if (fixes.none === 0) return mended;
  const ways = [
    guessable > 0 && `--guess has one for ${withCommas(guessable)}`,
    guessable < fixes.none && (flagsFor(group) ? `give ${flagsFor(group)}` : "mend by hand"),
  ];
  const found = groupDetails({ ...group, hint: undefined, exampleIds: [] });
  return [
    ...mended,
    printable(`${withCommas(fixes.none)} with no fix: ${ways.filter(Boolean).join("; for the rest, ")}`),
    ...(unfixed.length > 0 ? [`such as: ${oneLine(unfixed.join(", "), 300)}`] : []),
    ...found,
  ];
}

export function repairLines(namespace: string, result: RepairResult, paint: Paint): string[] {
  const { mended, remaining, executed, groups, refused, invalid } = result;
  const refusals = refused.map(({ count, reason, exampleIds }) => {
    const ids = exampleIds.map((id) => oneLine(shellText(id), 100)).join(", ");
    return printable(
      `${withCommas(count)} left as ${count === 1 ? "it was" : "they were"}: ${reason}${ids && `; _id: ${ids}`}`,
    );
  });
  const outcome = executed
    ? `Mended ${withCommas(mended)}, and ${withCommas(remaining)} left invalid.`
    : `Dry run: ${withCommas(mended)} would be mended, and ${withCommas(remaining)} left invalid.`;
  const closing = invalid > 0 ? [paint(remaining > 0 ? "yellow" : "green", outcome)] : [];
  return [
    `${printable(namespace)}: ${paint("bold", totalsLine(result))}`,
    ...groupLines(groups, paint, details),
    ...refusals,
    ...closing,
  ];
}
