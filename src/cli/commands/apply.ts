import type { Db } from "mongodb";
import { printable, quoted } from "../../mongo/bson/literal.js";
import { shellText } from "../../mongo/bson/shell-text.js";
import { readCollectionRules } from "../../mongo/server/collection-rules.js";
import { createReader, listCollectionNames, listUnvalidated } from "../../mongo/server/collections.js";
import { groupLines } from "../../tools/audit/text.js";
import {
  applyPlans,
  auditAgain,
  checkStillCurrent,
  commandFor,
  describeLateInvalid,
  mayHaveBeenApplied,
  needsCreateCollection,
  optionsFor,
  outcomesOf,
  summaryOf,
} from "../../tools/evolve/apply.js";
import type { ApplyOutcome } from "../../tools/evolve/apply-result.js";
import { HISTORY_COLLECTION, History } from "../../tools/evolve/history.js";
import {
  auditedPlan,
  blocksUpdates,
  comparePlan,
  describeUnenforced,
  obstacleTo,
  type Plan,
  type Wanted,
} from "../../tools/evolve/plan.js";
import { NO_RULES } from "../../tools/evolve/rules.js";
import { isFolder } from "../../tools/files/documents/dump.js";
import { labelOf } from "../../tools/files/text.js";
import { UserError } from "../../tools/files/user-error.js";
import { byCollection, inDatabase } from "../../tools/files/validators/collections.js";
import type { ValidatorEntry, ValidatorFile } from "../../tools/files/validators/index.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import { backUp } from "../backup.js";
import { type ConnectionFlags, splitNamespace, withDatabase } from "../connection.js";
import { checkWritable } from "../output-file.js";
import { planLines } from "../plan-text.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson, sayOnInterrupt, warn } from "../terminal.js";
import { at, checkNoneLeftOut, converted, entriesIn, placeOf, writtenIn } from "../validator-file.js";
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

async function wantedIn(name: string, file: ValidatorFile, flags: ApplyFlags, place?: string): Promise<Placed> {
  const { written, validator, forServer, level, action, options } = await converted(file, flags, place);
  const forms = written.$jsonSchema || level !== undefined ? [written, validator] : [validator];
  return { name, place, level: flags.level ?? level, action: flags.action ?? action, options, forms, forServer };
}

function warnOfOtherDatabases(entries: readonly ValidatorEntry[], database: string): void {
  const lines = entries
    .filter((entry) => entry.database !== undefined && entry.database !== database)
    .map(
      (entry) => `${labelOf(entry.path)} is written for the database ${entry.database}, and is used for ${database}`,
    );
  for (const line of new Set(lines)) warn(line);
}

async function wantedFor(
  database: string,
  collection: string | undefined,
  schema: string,
  flags: ApplyFlags,
  leftOut: string[],
): Promise<Placed[]> {
  if (collection !== undefined && !isFolder(schema))
    return [await wantedIn(collection, await writtenIn(schema, flags, `${database}.${collection}`), flags)];
  const all = await entriesIn(schema, flags, leftOut);
  const own = isFolder(schema) ? all : inDatabase(all, database, warn);
  const chosen = [...byCollection(collection === undefined ? own : own.filter((one) => one.collection === collection))];
  if (chosen.length === 0)
    throw new UserError(
      `${schema} has no file for ${collection === undefined ? "any collection" : quoted(collection)}`,
    );
  warnOfOtherDatabases(
    chosen.map(([, entry]) => entry),
    database,
  );
  const wanted: Placed[] = [];
  for (const [name, entry] of chosen) wanted.push(await wantedIn(name, entry.read(), flags, placeOf(entry, all)));
  return wanted;
}

async function wantedAt(db: Db, name: string, flags: ApplyFlags): Promise<Wanted> {
  const revisions = await new History(db, name).list();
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
  const exists = (await readCollectionRules(createReader(db, name))) !== undefined;
  return {
    name,
    options: exists ? undefined : rules.options,
    level: flags.level ?? rules.level,
    action: flags.action ?? rules.action,
    forms: [],
    forServer: async () => rules.validator,
  };
}

function describeDifference({ reader, current, mismatch, isUnchanged }: Plan): string {
  if (!current) return "The collection does not exist.";
  if (mismatch) return `${mismatch}.`;
  return isUnchanged
    ? `${reader.namespace} has this validator, but does not enforce it.`
    : "The server differs from the file.";
}

function closingLine(plan: Plan, outcome: ApplyOutcome, force?: boolean): string {
  const lines = {
    unchanged: `${plan.reader.namespace} already has this validator, so it is unchanged.`,
    refused: `Not applied: ${obstacleTo(plan, force)}`,
    skipped: "Not applied, as another collection is held back.",
    differs: describeDifference(plan),
    "dry-run": "Dry run: nothing was changed.",
    applied: "Applied.",
  };
  return paint(/refused|differs|skipped/.test(outcome) ? "red" : "green", printable(lines[outcome]));
}

function shellCommand(plan: Plan): string {
  const { db, collectionName } = plan.reader;
  const call = needsCreateCollection(plan)
    ? `createCollection(${shellText(collectionName)}, ${shellText(optionsFor(plan))})`
    : `runCommand(${shellText(commandFor(plan))})`;
  return `db.getSiblingDB(${shellText(db.databaseName)}).${call};`;
}

async function carryOut(plans: readonly Plan[], isDatabase: boolean, flags: ApplyFlags, say: (line: string) => void) {
  const { backup, history = false } = flags;
  const dryRun = flags.dryRun && !flags.print;
  if (!flags.dryRun) for (const plan of plans) await checkStillCurrent(plan);
  if (backup !== undefined) await backUp(plans, backup, { isFolder: isDatabase, dryRun });
  const changing = plans.filter(({ isUnchanged }) => !isUnchanged);
  if (flags.print && changing.length > 0) print(...changing.map(shellCommand));
  if (flags.dryRun) return;
  const saved = backup === undefined ? "" : ` The old validator is in ${backup}.`;
  await applyPlans(plans, history, {
    onSending: (namespace) => sayOnInterrupt(namespace && printable(mayHaveBeenApplied(namespace))),
    onApplied: ({ reader }) =>
      say(paint("green", printable(`Applied${isDatabase ? ` to ${reader.namespace}` : ""}.${saved}`))),
  });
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
  const plans: Plan[] = [];
  for (const one of wanted)
    plans.push(
      await at(one.place, () => (flags.check ? comparePlan(db, one) : auditedPlan(db, one, auditWithProgress))),
    );
  const outcomes = flags.check
    ? plans.map(({ isUnchanged, mismatch, isUnenforced }) =>
        isUnchanged && !mismatch && !isUnenforced ? "unchanged" : "differs",
      )
    : outcomesOf(plans, flags);
  for (const [index, plan] of plans.entries()) {
    const outcome = outcomes[index] as ApplyOutcome;
    const place = isDatabase ? `${plan.reader.namespace}, ` : "";
    for (const text of [
      ...plan.warnings,
      ...plan.findings.map(({ schemaPath, message }) => `${place}${schemaPath}: ${message}`),
    ])
      warn(printable(text));
    for (const line of [
      ...(plan.isUnchanged ? [] : planLines(plan)),
      ...(outcome === "applied" ? [] : [closingLine(plan, outcome, flags.force)]),
    ])
      say(line);
    if (flags.json && outcome === "refused") warn(`${place}Not applied: ${obstacleTo(plan, flags.force)}`);
    if (plan.mismatch && flags.force) warn(`${plan.mismatch}; those options are left as they are`);
  }
  const others = isDatabase ? await listOthers(db, wanted, flags) : [];
  if (!flags.check) for (const line of others) note(line);

  let isFaulty = outcomes.some((outcome) => outcome === "refused" || outcome === "differs");
  if (!isFaulty && !flags.check) await carryOut(plans, isDatabase, flags, say);
  for (const [index, plan] of plans.entries()) {
    const audited = outcomes[index] === "applied" ? await auditAgain(plan, auditWithProgress) : plan;
    if (audited === plan) continue;
    plans[index] = audited;
    note(printable(describeLateInvalid(audited)));
    for (const line of groupLines(audited.audit?.groups ?? [], paint)) say(line);
    if (blocksUpdates(audited) && !flags.force) isFaulty = true;
  }
  for (const plan of plans.filter(({ isUnenforced }) => isUnenforced))
    note(printable(describeUnenforced(plan, (name, value) => `--${name} ${value}`)));
  if (flags.check) for (const line of others) note(line);
  const summaries = plans.map((plan, index) => summaryOf(plan, outcomes[index] as ApplyOutcome));
  if (flags.json) printJson(isDatabase ? summaries : summaries[0]);
  return isFaulty ? FOUND_FAULTS : ALL_WELL;
}

export async function apply(namespace: string, given: ApplyFlags): Promise<number> {
  const flags = { ...given, dryRun: given.dryRun || given.print };
  const [database, collection] = splitNamespace(namespace);
  if (database === undefined || (flags.revision !== undefined && collection === undefined))
    throw new UserError(`name the collection as DB.COLLECTION, such as shop.orders, not "${namespace}"`);
  if ((flags.schema === undefined) === (flags.revision === undefined))
    throw new UserError("name the rules: --schema FILE or --revision N");
  const leftOut: string[] = [];
  const wanted = flags.schema === undefined ? [] : await wantedFor(database, collection, flags.schema, flags, leftOut);
  if (flags.backup !== undefined && (collection !== undefined || !isFolder(flags.backup)))
    await checkWritable(flags.backup);
  const status = await withDatabase(database, flags, async (db) => {
    if (flags.revision !== undefined) wanted.push(await wantedAt(db, collection as string, flags));
    return run(db, wanted, collection === undefined, flags);
  });
  if (status === ALL_WELL && collection === undefined) checkNoneLeftOut(leftOut);
  return status;
}
