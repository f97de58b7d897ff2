import { type LintFinding, lintAsServerReads, lintValidator } from "../../check/lint/index.js";
import { count } from "../../messages/wording/phrases.js";
import { printable } from "../../mongo/bson/literal.js";
import { isFolder } from "../../tools/files/documents/dump.js";
import { UserError } from "../../tools/files/user-error.js";
import type { ValidatorEntry } from "../../tools/files/validators/index.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import { type ConnectionFlags, existingRules, withCollection } from "../connection.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson, warn } from "../terminal.js";
import { at, converted, entriesIn, placeOf } from "../validator-file.js";

interface LintFlags extends ConnectionFlags, SchemaFlags {
  readonly collection?: string;
  readonly converted?: boolean;
  readonly json?: boolean;
}

const linesOf = ({ severity, schemaPath, rule, message }: LintFinding) => [
  `${paint(severity === "error" ? "red" : "yellow", severity.padEnd(7))}  ${printable(schemaPath)}  ${paint("dim", `(${rule})`)}`,
  `         ${printable(message)}`,
];

function report(findings: readonly LintFinding[], lines: readonly string[], { json }: LintFlags): number {
  const errors = findings.filter(({ severity }) => severity === "error").length;
  const total = `${count(errors, "error")}, ${count(findings.length - errors, "warning")}`;
  if (json) printJson(findings);
  else print(...lines, findings.length === 0 ? "No findings" : total);
  if (!json && findings.some(({ rule }) => rule === "needs-conversion"))
    print("apply translates standard JSON Schema; lint what it would send with --converted");
  return errors > 0 ? FOUND_FAULTS : ALL_WELL;
}

async function findingsOf(entry: ValidatorEntry, flags: LintFlags, place?: string): Promise<LintFinding[]> {
  const file = entry.read();
  const { validator } = flags.converted || file.isOfLibrary ? await converted(file, flags, place) : file;
  return at(place, async () => lintValidator(validator));
}

/** A validator that cannot be read does not hide the findings of the others. */
async function lintSeveral(entries: readonly ValidatorEntry[], ofFolder: boolean, flags: LintFlags): Promise<number> {
  const findings: (LintFinding & { name: string; file: string })[] = [];
  const lines: string[] = [];
  const failures: unknown[] = [];
  for (const entry of entries) {
    const place = placeOf(entry, entries);
    const name = ofFolder ? (entry.collection ?? entry.name) : entry.name;
    const title = ofFolder ? place : printable(name);
    try {
      const own = await findingsOf(entry, flags, place);
      findings.push(...own.map((finding) => ({ name, file: entry.path, ...finding })));
      lines.push(paint("bold", own.length === 0 ? `${title}: no findings` : title), ...own.flatMap(linesOf));
    } catch (error) {
      failures.push(error);
      lines.push(paint("bold", `${title}: not checked`));
    }
  }
  if (failures.length === 0) return report(findings, lines, flags);
  // Neither a total nor a JSON value may pass for the whole file's.
  if (!flags.json && failures.length < entries.length) print(...lines);
  const [first, ...others] = new Map(failures.map((error) => [(error as Error).message, error]));
  for (const [message] of others) warn(message.replace(/\s*\n\s*/g, " "));
  throw first?.[1];
}

async function lintFiles(path: string, flags: LintFlags): Promise<number> {
  const entries = await entriesIn(path, flags);
  const [first, second] = entries;
  if (!first) throw new UserError(`${path} has no file for any collection`);
  if (second || isFolder(path)) return lintSeveral(entries, isFolder(path), flags);
  const findings = await findingsOf(first, flags);
  return report(findings, findings.flatMap(linesOf), flags);
}

async function lintCollection(namespace: string, flags: LintFlags): Promise<number> {
  const { validator } = await withCollection(namespace, flags, existingRules);
  if (Object.keys(validator).length === 0) warn(printable(`${namespace} has no validator`));
  const findings = lintAsServerReads(validator);
  return report(findings, findings.flatMap(linesOf), flags);
}

export async function lint(path: string | undefined, flags: LintFlags): Promise<number> {
  if (path !== undefined && flags.collection === undefined) return lintFiles(path, flags);
  if (path === undefined && flags.collection !== undefined) return lintCollection(flags.collection, flags);
  throw new UserError("name one validator: a FILE or --collection DB.COLLECTION");
}
