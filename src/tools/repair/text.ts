import { oneLine } from "../../messages/text/issue-lines.js";
import { allOf, eitherOf } from "../../messages/wording/phrases.js";
import { printable } from "../../mongo/bson/literal.js";
import { shellText } from "../../mongo/bson/shell-text.js";
import { groupDetails, groupLines, listValues, type Paint, totalsLine, withCommas } from "../audit/text.js";
import type { GivenOption, Grade } from "../fixes/fix.js";
import type { OldValues, RepairGroup, RepairResult } from "./result.js";
import type { UndoResult } from "./undo.js";

const quoteForShell = (text: string) => (/^[\w.=-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`);

function formatFlag(option: GivenOption, { keyword, path }: RepairGroup): string {
  if (option === "unset") return `--unset ${quoteForShell(path)}`;
  if (option === "rename")
    return `--rename ${quoteForShell(keyword === "additionalProperties" ? `${path}=NEW` : `OLD=${path}`)}`;
  return `--${option} ${quoteForShell(`${path}=${option === "set" ? "VALUE" : "EXPRESSION"}`)}`;
}

/** What to do about the documents that not even a guess would mend. */
function formatAdvice(group: RepairGroup): string {
  const { advised = [], failed = [] } = group;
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

function formatGroupDetails(group: RepairGroup): string[] {
  const { fixes, unfixed, guessable, waiting } = group;
  const lines = (["lossless", "guess", "given"] as const).flatMap((grade) => formatGrade(group, grade));
  for (const lost of group.lostDetails ?? []) lines.push(oneLine(lost, 300));
  if (waiting > 0)
    lines.push(`${withCommas(waiting)} of these ${waiting === 1 ? "waits" : "wait"} for the fix of another cause`);
  if (fixes.none === 0) return lines;
  const remedies: string[] = [];
  if (guessable > 0) remedies.push(`--guess has one for ${withCommas(guessable)}`);
  if (guessable < fixes.none) remedies.push(formatAdvice(group));
  lines.push(printable(`${withCommas(fixes.none)} with no fix: ${remedies.join("; for the rest, ")}`));
  if (unfixed.length > 0) lines.push(`such as: ${oneLine(unfixed.join(", "), 300)}`);
  return [...lines, ...groupDetails({ ...group, hint: undefined, exampleIds: [] })];
}

export function formatRepair(namespace: string, result: RepairResult, paint: Paint): string[] {
  const { mended, remaining, partlyMended, executed, groups, refused, invalid } = result;
  const refusals = refused.map(({ count, reason, exampleIds }) => {
    const ids = exampleIds.map((id) => oneLine(shellText(id), 100)).join(", ");
    return printable(
      `${withCommas(count)} left as ${count === 1 ? "it was" : "they were"}: ${reason}${ids && `; _id: ${ids}`}`,
    );
  });
  const inPart = partlyMended ? `, ${withCommas(partlyMended)} of them mended in part` : "";
  const left = `${withCommas(remaining)} left invalid${inPart}`;
  const outcome = executed
    ? `Mended ${withCommas(mended)}, and ${left}.`
    : `Dry run: ${withCommas(mended)} would be mended, and ${left}.`;
  const closing = invalid > 0 ? [paint(remaining > 0 ? "yellow" : "green", outcome)] : [];
  if (partlyMended === undefined && groups.some(({ waiting }) => waiting > 0))
    closing.push("With --partial, a fix need not wait for the document's other faults.");
  return [
    `${printable(namespace)}: ${paint("bold", totalsLine(result))}`,
    ...groupLines(groups, paint, formatGroupDetails),
    ...refusals,
    ...closing,
  ];
}

const SKIPPED_SHOWN = 20;

interface UndoContext {
  readonly isDryRun: boolean;
  /** The stored validator refuses every update that leaves a document invalid. */
  readonly isEnforced: boolean;
}

function describeInvalid({ invalid }: UndoResult, { isDryRun, isEnforced }: UndoContext): string[] {
  if (invalid === undefined)
    return ["It could not be checked whether the stored validator takes the restored documents."];
  if (invalid === 0) return [];
  const nowBreak = invalid === 1 ? "now breaks" : "now break";
  const line = `Of the restored documents, ${withCommas(invalid)} ${isDryRun ? "would break" : nowBreak} the stored validator.`;
  if (!isEnforced) return [line];
  return [`${line} It refuses any update that leaves one invalid; to allow those, apply the earlier validator.`];
}

export function formatUndo(namespace: string, result: UndoResult, context: UndoContext): string[] {
  const { restored, skipped, skippedDocuments = [] } = result;
  const [restore, skip] = context.isDryRun ? ["dry run: would restore", "skip"] : ["restored", "skipped"];
  const skips = skipped > 0 ? `, and ${skip} ${withCommas(skipped)}:` : "";
  const lines = [printable(`${namespace}: ${restore} ${withCommas(restored)}${skips}`)];
  for (const { _id, shardKey, reason } of skippedDocuments.slice(0, SKIPPED_SHOWN))
    lines.push(`  ${oneLine(shellText({ _id, ...shardKey }), 200)}: ${printable(reason)}`);
  if (skipped > SKIPPED_SHOWN) lines.push(`  … and ${withCommas(skipped - SKIPPED_SHOWN)} more; --json lists them all`);
  return [...lines, ...describeInvalid(result, context)];
}
