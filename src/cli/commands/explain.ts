import { stripVTControlCharacters } from "node:util";
import { oneLine } from "../../messages/text/issue-lines.js";
import { groupLines, withCommas } from "../../tools/audit/text.js";
import { ContainerLines } from "../../tools/files/errors/container-lines.js";
import { LogEntries } from "../../tools/files/errors/log-entries.js";
import { LogRemarks } from "../../tools/files/errors/log-remarks.js";
import { explainPasted, pastedText } from "../../tools/files/errors/pasted-error.js";
import { ServerLog } from "../../tools/files/errors/server-log.js";
import { labelOf, textChunks } from "../../tools/files/text.js";
import { UserError } from "../../tools/files/user-error.js";
import { ALL_WELL, FOUND_FAULTS, NOT_ALL_CHECKED, paint, print, printJson, warn, withProgress } from "../terminal.js";

const LONGEST_TEXT = 32 * 1024 * 1024;

const LACKS = {
  broken: "cut off or damaged, so the cause is unknown",
  truncated: "shortened by the server, so causes may be missing; its maxLogSizeKB parameter sets the limit",
  clipped: "printed only in part, so causes may be missing; print the log as JSON",
  bare: "without errInfo, which MongoDB logs from 5.0; mongo-why audit finds the causes in the collection",
};

const counted = (number: number, one: string, many = `${one}s`) => `${withCommas(number)} ${number === 1 ? one : many}`;

/** Feeds each line to the log. The text is kept only for as long as it may be a pasted error instead. */
async function readInto(log: ServerLog, path: string): Promise<{ text: string; remarks: string[] }> {
  const entries = new LogEntries((entry, line) => log.add(entry, line));
  const remarks = new LogRemarks();
  const container = new ContainerLines((line) => remarks.add(line, entries.add(line)));
  let [kept, unfinished] = ["", ""];
  await withProgress("lines", async (progress) => {
    for await (const chunk of textChunks(path)) {
      const lines = chunk.split("\n");
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() ?? "";
      for (const text of lines) container.add(text);
      kept = log.entries === 0 ? kept + chunk : "";
      if (Math.max(kept.length, unfinished.length) > LONGEST_TEXT)
        throw new UserError(
          `${labelOf(path)}:${container.count + 1}: this is too long for an error, and is not the JSON log of a mongod; for a log in one JSON array, put each entry on a line with jq -c '.[]'`,
        );
      progress.update(container.count);
    }
  });
  container.add(unfinished);
  container.end();
  entries.end();
  return { text: kept, remarks: remarks.lines(labelOf(path), log.entries) };
}

function reportLog(log: ServerLog, label: string, asJson: boolean): number {
  const namespaces = log.namespaces();
  const invalid = namespaces.reduce((sum, entry) => sum + entry.invalid, 0);
  for (const [lack, { line, count }] of log.lacking)
    warn(`${label}:${line}: ${counted(count, "entry is", "entries are")} ${LACKS[lack]}`);
  if (asJson) {
    const groups = namespaces.flatMap((entry) => entry.groups).sort((left, right) => right.count - left.count);
    printJson({ total: log.entries, invalid, groups });
  } else {
    print(`${counted(log.entries, "log entry", "log entries")}, ${counted(invalid, "validation warning")}`);
    for (const entry of namespaces) {
      const name = oneLine(entry.namespace, 255) || "unknown namespace";
      print("", `${paint("bold", name)}: ${counted(entry.invalid, "warning")}`, ...groupLines(entry.groups, paint));
    }
  }
  return invalid === 0 ? ALL_WELL : FOUND_FAULTS;
}

/** Explains a pasted error, or the validation warnings in a mongod log. */
export async function explain(file: string | undefined, flags: { json?: boolean }): Promise<number> {
  const path = file ?? "-";
  if (path === "-" && process.stdin.isTTY)
    throw new UserError("name a file that holds the error or the log, or pipe it in: mongo-why explain < error.txt");
  const label = labelOf(path);
  const log = new ServerLog(label);
  const { text, remarks } = await readInto(log, path);
  if (log.entries > 0) {
    remarks.forEach(warn);
    const status = reportLog(log, label, flags.json === true);
    // Each remark tells of something that was not counted.
    return status === ALL_WELL && remarks.length > 0 ? NOT_ALL_CHECKED : status;
  }

  const explanation = await explainPasted(stripVTControlCharacters(text), label, warn);
  if (flags.json) printJson(explanation);
  else print(pastedText(explanation));
  return FOUND_FAULTS;
}
