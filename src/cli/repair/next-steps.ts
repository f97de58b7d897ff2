// The last lines of a repair: the commands to run next.
import { existsSync } from "node:fs";
import { basename } from "node:path";
import { printable } from "../../mongo/bson/literal.js";
import type { Sums } from "../../tools/repair/brief-text.js";
import { getJournalPath } from "../../tools/repair/journal-folder.js";
import { quoteForShell } from "../../tools/repair/text.js";
import { splitNamespace } from "../connection.js";
import type { RepairFlags } from "./flags.js";

type FlagName = keyof RepairFlags;

const SCHEMA_FLAGS: FlagName[] = ["schema", "definitions", "format", "replace", "omit", "baseDir", "run", "lossy"];
const FIX_FLAGS: FlagName[] = ["fixes", "guess", "set", "compute", "unset", "rename", "partial", "filter", "force"];
const REPAIR_FLAGS: FlagName[] = [...SCHEMA_FLAGS, ...FIX_FLAGS, "rate", "values", "redact"];

function listArguments(value: RepairFlags[FlagName]): string[] {
  if (value === undefined) return [];
  if (Array.isArray(value)) return value;
  return typeof value === "object" ? Object.entries(value).map((pair) => pair.join("=")) : [String(value)];
}

function formatCommand(command: string, argument: string, flags: RepairFlags, names: readonly FlagName[]): string {
  const words = ["mongo-why", command, argument];
  for (const name of names) {
    const flag = `--${name.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)}`;
    if (flags[name] === true) words.push(flag);
    else words.push(...listArguments(flags[name]).flatMap((value) => [flag, value]));
  }
  // Without it, the command might go to another server. But a URI can hold a password, also among its options.
  if (flags.uri) words.push("--uri", /@|password|authMechanismProperties/i.test(flags.uri) ? "URI" : flags.uri);
  return words.map(quoteForShell).join(" ");
}

function findFreeName(stem: string, extension = ""): string {
  for (let number = 1; ; number++) {
    const name = `${stem}${number === 1 ? "" : `-${number}`}${extension}`;
    if (!existsSync(name)) return name;
  }
}

function suggestJournal(namespace: string): string {
  const [, collection] = splitNamespace(namespace);
  if (collection === undefined) return findFreeName("journals");
  return findFreeName(basename(getJournalPath(".", collection), ".journal"), ".journal");
}

export function formatNextSteps(namespace: string, sums: Sums, flags: RepairFlags, isAllValid: boolean): string[] {
  const { executed, remaining, groups } = sums;
  const hasWrites = sums.mended > 0 || Boolean(sums.partlyMended);
  const lines: string[] = [];
  const addStep = (purpose: string, command: string) => lines.push(`${purpose}:`, `  ${printable(command)}`);
  // A journal that was given is passed on, so that one undo takes back every round.
  const formatRepair = (added: RepairFlags, ...names: FlagName[]) =>
    formatCommand("repair", namespace, { ...flags, ...added }, [...REPAIR_FLAGS, ...names]);

  if (flags.draft === undefined && sums.partlyMended === undefined && groups.some(({ waiting }) => waiting > 0))
    lines.push("With --partial, a fix need not wait for the document's other faults.");
  if (executed && hasWrites) addStep("To put them back", formatCommand("undo", flags.journal ?? "", flags, []));
  if (groups.some(({ fixes }) => fixes.none > 0)) {
    if (flags.draft !== undefined) {
      const fixes = [...(flags.fixes ?? []), flags.draft];
      addStep(`Choose fixes in ${printable(flags.draft)}, and then try them`, formatRepair({ fixes }, "journal"));
      return lines;
    }
    addStep(
      "To choose fixes for the rest",
      formatRepair({ draft: findFreeName("fixes", ".yaml") }, "draft", "journal"),
    );
  }
  if (!executed && hasWrites) {
    const journal = flags.journal ?? suggestJournal(namespace);
    addStep("To write", formatRepair({ execute: true, journal }, "execute", "journal"));
  }
  const willBeValid = !executed && hasWrites && remaining === 0 && flags.filter === undefined;
  if (flags.schema !== undefined && (isAllValid || willBeValid))
    addStep(
      `${isAllValid ? "To" : "And then, to"} enforce the rules`,
      formatCommand("apply", namespace, flags, SCHEMA_FLAGS),
    );
  return lines;
}
