import { oneLine } from "../../messages/text/issue-lines.js";
import { printable } from "../../mongo/bson/literal.js";
import { shellText } from "../../mongo/bson/shell-text.js";
import { withCommas } from "../audit/text.js";
import type { UndoResult } from "./undo.js";

const SKIPPED_SHOWN = 20;

export function undoLines(namespace: string, { restored, skipped, skippedDocuments = [] }: UndoResult): string[] {
  const skips = skipped > 0 ? `, and skipped ${withCommas(skipped)}:` : "";
  const lines = [printable(`${namespace}: restored ${withCommas(restored)}${skips}`)];
  for (const { _id, shardKey, reason } of skippedDocuments.slice(0, SKIPPED_SHOWN))
    lines.push(`  ${oneLine(shellText({ _id, ...shardKey }), 200)}: ${printable(reason)}`);
  if (skipped > SKIPPED_SHOWN) lines.push(`  … and ${withCommas(skipped - SKIPPED_SHOWN)} more; --json lists them all`);
  return lines;
}
