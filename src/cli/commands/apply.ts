import type { Db } from "mongodb";
import { printable } from "../../mongo/bson/literal.js";
import { readCollectionRules } from "../../mongo/server/collection-rules.js";
import { createReader, listCollectionNames, listUnvalidated } from "../../mongo/server/collections.js";
import { groupLines } from "../../tools/audit/text.js";
import { applyDecisions, describeLateInvalid, summarize } from "../../tools/evolve/apply.js";
import { type ApplySettings, type Decision, decide } from "../../tools/evolve/decide.js";
import { HISTORY_COLLECTION, History } from "../../tools/evolve/history.js";
import {
  blocksUpdates,
  describeObstacle,
  describeUnenforced,
  type Plan,
  type Wanted,
} from "../../tools/evolve/plan.js";
import { NO_RULES } from "../../tools/evolve/rules.js";
import { mayHaveBeenApplied } from "../../tools/evolve/set-rules.js";
import { isFolder } from "../../tools/files/documents/dump.js";
import { UserError } from "../../tools/files/user-error.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import { backUp } from "../backup.js";
import { type ConnectionFlags, splitNamespace, withDatabase } from "../connection.js";
import { forEachCollection, type Proposed, readProposed } from "../each-collection.js";
import { checkWritable } from "../output-file.js";
import { describeOutcome, planLines, writeShellCommand } from "../plan-text.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson, sayOnInterrupt, warn } from "../terminal.js";
import { checkNoneLeftOut } from "../validator-file.js";
import { auditWithProgress } from "./audit.js";

interface ApplyFlags extends ConnectionFlags, SchemaFlags {
  readonly schema?: string;
  readonly revision?: number;
  readonly level?: string;
  readonly action?: string;
  readonly backup?: string;
  readonly dryRun?: boolean;
  readonly check?: boolean;
  readonly print?: boolean;
  readonly history?: boolean;
  readonly force?: boolean;
  readonly json?: boolean;
}

/** What a collection is to have, and where that is written, if a message has to say so. */
type Placed = Wanted & { readonly place?: string };

function asWanted({ name, place, proposed }: Proposed, flags: ApplyFlags): Placed {
  const { written, validator, forServer, level, action, options } = proposed;
  const forms = written.$jsonSchema || level !== undefined ? [written, validator] : [validator];
  return { name, place, level: flags.level ?? level, action: flags.action ?? action, options, forms, forServer };
}

async function wantedAt(db: Db, name: string, flags: ApplyFlags): Promise<Wanted> {
  const reader = createReader(db, name);
  const revisions = await new History(reader).list();
  const [first] = revisions;
  const rules =
    flags.revision === 0 && first
      ? (first.replaced ?? NO_RULES)
      : revisions.find(({ revision }) => revision === flags.revision);
  if (!rules)
    throw new UserError(
      `${db.databaseName}.${name} has no revision ${flags.revision}; mongo-why history lists those that it has`,
    );
  // The revision's other options serve to create the collection again, and do not hold back one that is there.
  const exists = (await readCollectionRules(reader)) !== undefined;
  return {
    name,
    options: exists ? undefined : rules.options,
    level: flags.level ?? rules.level,
    action: flags.action ?? rules.action,
    forms: [],
    forServer: async () => rules.validator,
  };
}

const spell = (name: string, value: string | true) => (value === true ? `--${name}` : `--${name} ${value}`);

function showDecision(decision: Decision, isDatabase: boolean, flags: ApplyFlags, say: (line: string) => void): void {
  const place = isDatabase ? `${decision.reader.namespace}, ` : "";
  const obstacle = describeObstacle(decision, { force: flags.force, spell });
  for (const warning of decision.warnings) warn(printable(warning));
  for (const { schemaPath, message } of decision.findings) warn(printable(`${place}${schemaPath}: ${message}`));
  if (!decision.isUnchanged) for (const line of planLines(decision)) say(line);
  if (decision.outcome !== "applied") say(describeOutcome(decision, obstacle));
  if (flags.json && decision.outcome === "refused") warn(`${place}Not applied: ${obstacle}`);
  if (decision.mismatch && flags.force) warn(`${decision.mismatch}; those options are left as they are`);
}

async function backUpAndPrint(plans: readonly Plan[], isDatabase: boolean, flags: ApplyFlags): Promise<void> {
  const dryRun = flags.dryRun && !flags.print;
  if (flags.backup !== undefined) await backUp(plans, flags.backup, { isFolder: isDatabase, dryRun });
  const changing = plans.filter(({ isUnchanged }) => !isUnchanged);
  if (flags.print && changing.length > 0) print(...changing.map(writeShellCommand));
}

function isFaulty(decision: Decision, flags: ApplyFlags): boolean {
  if (decision.outcome === "applied") return blocksUpdates(decision) && !flags.force;
  return decision.outcome === "refused" || decision.outcome === "differs";
}

/** Names the collections that the files say nothing of, and under `--check` those that the server has no rules for. */
async function listOthers(db: Db, wanted: readonly Wanted[], flags: ApplyFlags): Promise<string[]> {
  const line = (heading: string, names: string[]) => {
    const own = names.filter((name) => name !== HISTORY_COLLECTION);
    return own.length > 0 ? [printable(`${heading}: ${own.join(", ")}`)] : [];
  };
  const lack = isFolder(flags.schema ?? "") ? "With no file" : "With no validator in the file";
  const others = (await listCollectionNames(db)).filter((name) => !wanted.some((one) => one.name === name));
  const unvalidated = flags.check ? await listUnvalidated(db) : [];
  return [...line(`${lack}, and left alone`, others), ...line("With no rules on the server", unvalidated)];
}

async function run(db: Db, wanted: readonly Placed[], isDatabase: boolean, flags: ApplyFlags): Promise<number> {
  // With --print, standard output holds the commands alone.
  const say = (line: string) => (flags.print ? process.stderr.write(`${line}\n`) : flags.json || print(line));
  const note = flags.json ? warn : say;
  const settings: ApplySettings = { ...flags, auditsAll: true, auditor: auditWithProgress, spell };
  const decisions = await forEachCollection(wanted, (one) => decide(db, one, settings));
  const others = isDatabase ? await listOthers(db, wanted, flags) : [];
  const saved = flags.backup === undefined ? "" : ` The old validator is in ${flags.backup}.`;
  const results = await applyDecisions(decisions, settings, {
    onDecided: (decision) => showDecision(decision, isDatabase, flags, say),
    beforeChanges: (plans) => backUpAndPrint(plans, isDatabase, flags),
    onSending: (namespace) => sayOnInterrupt(namespace && printable(mayHaveBeenApplied(namespace))),
    onApplied: ({ reader }) =>
      say(paint("green", printable(`Applied${isDatabase ? ` to ${reader.namespace}` : ""}.${saved}`))),
    onLateInvalid(decision) {
      note(printable(describeLateInvalid(decision)));
      for (const line of groupLines(decision.audit?.groups ?? [], paint)) say(line);
    },
  });
  for (const result of results) if (result.isUnenforced) note(printable(describeUnenforced(result, spell)));
  for (const line of others) note(line);
  const summaries = results.map(summarize);
  if (flags.json) printJson(isDatabase ? summaries : summaries[0]);
  return results.some((result) => isFaulty(result, flags)) ? FOUND_FAULTS : ALL_WELL;
}

export async function apply(namespace: string, given: ApplyFlags): Promise<number> {
  const flags = { ...given, dryRun: given.dryRun || given.print };
  const [database, collection] = splitNamespace(namespace);
  if (database === undefined || (flags.revision !== undefined && collection === undefined))
    throw new UserError(`name the collection as DB.COLLECTION, such as shop.orders, not "${namespace}"`);
  if ((flags.schema === undefined) === (flags.revision === undefined))
    throw new UserError("name the rules: --schema FILE or --revision N");
  const leftOut: string[] = [];
  const { schema } = flags;
  const proposed = schema === undefined ? [] : await readProposed(database, collection, schema, flags, leftOut);
  const wanted = proposed.map((one) => asWanted(one, flags));
  if (flags.backup !== undefined && (collection !== undefined || !isFolder(flags.backup)))
    await checkWritable(flags.backup);
  const status = await withDatabase(database, flags, async (db) => {
    if (flags.revision !== undefined) wanted.push(await wantedAt(db, collection as string, flags));
    return run(db, wanted, collection === undefined, flags);
  });
  if (status === ALL_WELL && collection === undefined) checkNoneLeftOut(leftOut);
  return status;
}
