import { oneLine } from "../../messages/text/issue-lines.js";
import { printable } from "../../mongo/bson/literal.js";
import { shellText } from "../../mongo/bson/shell-text.js";
import { withCommas } from "../audit/text.js";
import type { UndoResult } from "./undo.js";

const SKIPPED_SHOWN = 20;

interface UndoContext {
  readonly isDryRun: boolean;
  /** The stored validator refuses every update that leaves a document invalid. */
  readonly isEnforced: boolean;
}

export function describeInvalid({ invalid }: UndoResult, { isDryRun, isEnforced }: UndoContext): string[] {
  if (invalid === undefined)
    return ["It could not be checked whether the stored validator takes the restored documents."];
  if (invalid === 0) return [];
  const nowBreak = invalid === 1 ? "now breaks" : "now break";
  const line = `Of the restored documents, ${withCommas(invalid)} ${isDryRun ? "would break" : nowBreak} the stored validator.`;
  if (!isEnforced) return [line];
  return [`${line} It refuses any update that leaves one invalid; to allow those, apply the earlier validator.`];
}

export function formatUndo(namespace: string, result: UndoResult, isDryRun: boolean): string[] {
  const { restored, skipped, skippedDocuments = [] } = result;
  const [restore, skip] = isDryRun ? ["dry run: would restore", "skip"] : ["restored", "skipped"];
  const skips = skipped > 0 ? `, and ${skip} ${withCommas(skipped)}:` : "";
  const lines = [printable(`${namespace}: ${restore} ${withCommas(restored)}${skips}`)];
  for (const { _id, shardKey, reason } of skippedDocuments.slice(0, SKIPPED_SHOWN))
    lines.push(`  ${oneLine(shellText({ _id, ...shardKey }), 200)}: ${printable(reason)}`);
  if (skipped > SKIPPED_SHOWN) lines.push(`  … and ${withCommas(skipped - SKIPPED_SHOWN)} more; --json lists them all`);
  return lines;
}
