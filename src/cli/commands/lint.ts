import { type LintFinding, lintAsServerReads, lintValidator } from "../../check/lint/index.js";
import { count } from "../../messages/wording/phrases.js";
import { printable } from "../../mongo/bson/literal.js";
import { isFolder } from "../../tools/files/documents/dump.js";
import { labelOf } from "../../tools/files/text.js";
import { UserError } from "../../tools/files/user-error.js";
import { lintIfScript, type ValidatorEntry } from "../../tools/files/validators/index.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import { lintOptions } from "../../tools/files/validators/option-findings.js";
import { type ConnectionFlags, existingRules, withCollection } from "../connection.js";
import { ALL_WELL, FOUND_FAULTS, NOT_ALL_CHECKED, paint, print, printJson, warn } from "../terminal.js";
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

function report(findings: readonly LintFinding[], lines: readonly string[], flags: LintFlags, isWhole = true): number {
  const errors = findings.filter(({ severity }) => severity === "error").length;
  const total = `${count(errors, "error")}, ${count(findings.length - errors, "warning")}`;
  if (flags.json) printJson(findings);
  else print(...lines, findings.length === 0 ? "No findings" : total);
  if (!flags.json && findings.some(({ rule }) => rule === "needs-conversion"))
    print("apply translates standard JSON Schema; lint what it would send with --converted");
  if (errors > 0) return FOUND_FAULTS;
  return isWhole ? ALL_WELL : NOT_ALL_CHECKED;
}

/** The findings of one validator, or of one call of a script. */
interface Part {
  readonly name: string;
  readonly file: string;
  readonly collection?: string;
  readonly title: string;
  /** Absent where it could not be read. */
  readonly findings?: LintFinding[];
}

async function findingsOf(entry: ValidatorEntry, flags: LintFlags, place?: string): Promise<LintFinding[]> {
  const file = entry.read();
  const { validator } = flags.converted || file.isOfLibrary ? await converted(file, flags, place) : file;
  const command = file.collection === undefined ? "create" : "create or collMod";
  // In a file, an empty validator stands for none, and apply does not send it for a time series.
  const rules = {
    validator: Object.keys(validator).length > 0 ? validator : undefined,
    validationLevel: file.level,
    validationAction: file.action,
  };
  const ofOptions = lintOptions({ ...file.options, ...rules }, command);
  return [...ofOptions, ...(await at(place, async () => lintValidator(validator)))];
}

/** What only the calls of a script show, such as one that sets no validator, or one that a later call hides. */
async function lintCalls(path: string, entries: readonly ValidatorEntry[], parts: readonly Part[], flags: LintFlags) {
  const calls: Part[] = [];
  let isWhole = true;
  for (const [file, entry] of new Map(entries.map((entry) => [entry.path, entry]))) {
    const isSelected = file !== path && !isFolder(path);
    const script = await lintIfScript(entry, flags.converted);
    if (!script.isWhole && !isSelected) isWhole = false;
    for (const { collection, line, finding } of script.findings) {
      const own = parts.filter((part) => part.file === file && part.collection === collection);
      const isSame = ({ rule, schemaPath }: LintFinding) => rule === finding.rule && schemaPath === finding.schemaPath;
      if (own.some(({ findings }) => findings?.some(isSame)) || (isSelected && own.length === 0)) continue;
      const title = printable(`${labelOf(file)}:${line}${collection === undefined ? "" : `, ${collection}`}`);
      calls.push({ name: collection ?? `line:${line}`, file, title, findings: [finding] });
    }
  }
  return { calls, isWhole };
}

function linesOfPart({ title, findings }: Part): string[] {
  if (!findings) return [paint("bold", `${title}: not checked`)];
  return [paint("bold", findings.length === 0 ? `${title}: no findings` : title), ...findings.flatMap(linesOf)];
}

async function lintFiles(path: string, flags: LintFlags): Promise<number> {
  const entries = await entriesIn(path, flags);
  if (entries.length === 0) throw new UserError(`${path} has no file for any collection`);
  const ofFolder = isFolder(path);
  const isSingle = entries.length === 1 && !ofFolder;
  const parts: Part[] = [];
  const failures: unknown[] = [];
  for (const entry of entries) {
    const place = placeOf(entry, entries);
    const name = ofFolder ? (entry.collection ?? entry.name) : entry.name;
    const part = { name, file: entry.path, collection: entry.collection, title: ofFolder ? place : printable(name) };
    // A validator that cannot be read does not hide the findings of the others.
    try {
      parts.push({ ...part, findings: await findingsOf(entry, flags, isSingle ? undefined : place) });
    } catch (error) {
      failures.push(error);
      parts.push(part);
    }
  }
  const { calls, isWhole } = await lintCalls(path, entries, parts, flags);
  const own = parts[0]?.findings;
  if (isSingle && own && calls.length === 0) return report(own, own.flatMap(linesOf), flags, isWhole);
  const all = [...parts, ...calls];
  const named = all.flatMap(({ name, file, findings = [] }) => findings.map((one) => ({ name, file, ...one })));
  if (failures.length === 0) return report(named, all.flatMap(linesOfPart), flags, isWhole);
  // Neither a total nor a JSON value may pass for the whole file's.
  if (!flags.json && failures.length < all.length) print(...all.flatMap(linesOfPart));
  const [first, ...others] = new Map(failures.map((error) => [(error as Error).message, error]));
  for (const [message] of others) warn(message.replace(/\s*\n\s*/g, " "));
  throw first?.[1];
}

async function lintCollection(namespace: string, flags: LintFlags): Promise<number> {
  const { validator } = await withCollection(namespace, flags, existingRules);
  if (Object.keys(validator).length === 0) throw new UserError(`${namespace} has no validator`);
  const findings = lintAsServerReads(validator);
  return report(findings, findings.flatMap(linesOf), flags);
}

export async function lint(path: string | undefined, flags: LintFlags): Promise<number> {
  if (path !== undefined && flags.collection === undefined) return lintFiles(path, flags);
  if (path === undefined && flags.collection !== undefined) return lintCollection(flags.collection, flags);
  throw new UserError("name one validator: a FILE or --collection DB.COLLECTION");
}
