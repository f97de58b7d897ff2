import { oneLine } from "../../messages/text/issue-lines.js";
import { allOf, eitherOf } from "../../messages/wording/phrases.js";
import { printable } from "../../mongo/bson/literal.js";
import { groupDetails, groupLines, listValues, type Paint, withCommas } from "../audit/text.js";
import type { GivenOption, Grade } from "../fixes/fix.js";
import { formatBriefCauses, formatRefusals, formatSummary } from "./brief-text.js";
import type { OldValues, RepairGroup, RepairResult } from "./result.js";

export const quoteForShell = (text: string): string =>
  /^[\w.=/:@+-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;

function formatFlag(option: GivenOption, { keyword, path }: RepairGroup): string {
  if (option === "unset") return `--unset ${quoteForShell(path)}`;
  if (option === "rename")
    return `--rename ${quoteForShell(keyword === "additionalProperties" ? `${path}=NEW` : `OLD=${path}`)}`;
  return `--${option} ${quoteForShell(`${path}=${option === "set" ? "VALUE" : "EXPRESSION"}`)}`;
}

/** What to do about the documents that not even a guess would mend. */
function formatAdvice(group: RepairGroup, takesFlags: boolean): string {
  const { advised = [], failed = [] } = group;
  if (!takesFlags && failed.length > 0) return `not mended by your ${allOf(failed)}`;
  if (!takesFlags && advised.length > 0) return `give ${eitherOf(advised)}`;
  // On the command line, the first = ends a path.
  const flags = advised
    .filter((option) => option === "unset" || !group.path.includes("="))
    .map((option) => formatFlag(option, group));
  if (failed.length === 0) return flags.length > 0 ? `give ${eitherOf(flags)}` : "mend by hand";
  const given = allOf(failed.map((option) => `--${option}`));
  const change = `the ${given} that you gave ${failed.length === 1 ? "does" : "do"} not mend these`;
  return flags.length > 0 ? `${change}; change that, or add ${eitherOf(flags)}` : change;
}

/** A lossless fix loses nothing, so a few of its old values are enough. */
const LOSSLESS_SHOWN = 5;

/** A sample shows one value already, so a list begins at two. */
function formatValues(label: string, list: OldValues, most?: number): string[] {
  return list.values.length <= 1 ? [] : [`${label}: ${listValues(list, most)}`];
}

/** The values that are kept and those that are lost each have their own sample and list. */
function formatGrade({ fixes, samples, removals, replaced }: RepairGroup, grade: Grade): string[] {
  const line = (documents: number, sample = "") => `${withCommas(documents)} ${grade}: ${oneLine(sample, 300)}`;
  const removal = removals?.[grade];
  const kept = fixes[grade] - (removal?.documents ?? 0);
  const lines = kept > 0 ? [line(kept, samples[grade])] : [];
  const changed = replaced[grade];
  const label = kept > 0 ? "  old values" : `old values of ${grade} fixes`;
  if (changed) lines.push(...formatValues(label, changed, grade === "lossless" ? LOSSLESS_SHOWN : undefined));
  if (removal)
    lines.push(line(removal.documents, removal.sample), ...formatValues("  removed values", removal.removed));
  return lines;
}

function formatGroupDetails(group: RepairGroup, takesFlags: boolean): string[] {
  const { fixes, unfixed, guessable, waiting } = group;
  const lines = (["lossless", "guess", "given"] as const).flatMap((grade) => formatGrade(group, grade));
  for (const lost of group.lostDetails ?? []) lines.push(oneLine(lost, 300));
  if (waiting > 0)
    lines.push(`${withCommas(waiting)} of these ${waiting === 1 ? "waits" : "wait"} for the fix of another cause`);
  if (fixes.none === 0) return lines;
  const remedies: string[] = [];
  if (guessable > 0) remedies.push(`--guess has one for ${withCommas(guessable)}`);
  if (guessable < fixes.none) remedies.push(formatAdvice(group, takesFlags));
  lines.push(printable(`${withCommas(fixes.none)} with no fix: ${remedies.join("; for the rest, ")}`));
  if (unfixed.length > 0) lines.push(`such as: ${oneLine(unfixed.join(", "), 300)}`);
  return [...lines, ...groupDetails({ ...group, hint: undefined, exampleIds: [] })];
}

const CAUSES_IN_FULL = 10;

/** `takesFlags` is false where the fixes are in a file, so that flags would be the wrong advice. */
export function formatRepair(namespace: string, result: RepairResult, paint: Paint, takesFlags: boolean): string[] {
  const { groups } = result;
  const rest = formatBriefCauses(groups.slice(CAUSES_IN_FULL), paint);
  return [
    ...formatSummary(namespace, result, paint),
    ...groupLines(groups.slice(0, CAUSES_IN_FULL), paint, (group) => formatGroupDetails(group, takesFlags)),
    ...(rest.length > 0 ? ["Further causes:", ...rest] : []),
    ...formatRefusals(result),
  ];
}
