import type { Db } from "mongodb";
import { showUnlessProduction } from "../../messages/privacy/privacy.js";
import { isFolder } from "../../tools/files/documents/dump.js";
import { type FoundJournal, identifyJournal, listJournals } from "../../tools/repair/journal-folder.js";
import { isEnforced, openTarget } from "../../tools/repair/target.js";
import { checkMayUndo, runUndo, type UndoOptions, type UndoResult } from "../../tools/repair/undo.js";
import { describeInvalid, formatUndo } from "../../tools/repair/undo-text.js";
import { explainValidation } from "../../wrapper/proxy.js";
import { type ConnectionFlags, withDatabase } from "../connection.js";
import { forEachCollection } from "../each-collection.js";
import { explainStop } from "../repair/stopping.js";
import { ALL_WELL, FOUND_FAULTS, print, printJson, warn, withProgress } from "../terminal.js";

interface UndoFlags extends ConnectionFlags, UndoOptions {
  readonly json?: boolean;
}

const openCollection = (db: Db, name: string) =>
  openTarget(explainValidation(db.collection(name), { values: showUnlessProduction() }), "undo");

interface Undone {
  readonly namespace: string;
  readonly result: UndoResult;
  /** The server refuses an update that leaves one of the restored documents invalid. */
  readonly refusesUpdates: boolean;
}

/** The text is printed as soon as the collection is done, as a later one may stop the command. */
async function undoJournal(db: Db, { path, name }: FoundJournal, flags: UndoFlags): Promise<Undone> {
  const { dryRun = false, force } = flags;
  const target = await openCollection(db, name);
  const result = await withProgress(dryRun ? "to restore" : "restored", (progress) =>
    runUndo(target, path, { dryRun, force, onProgress: progress.update, onWarning: warn }),
  );
  const { namespace } = target.reader;
  if (!flags.json) print(...formatUndo(namespace, result, dryRun));
  return { namespace, result, refusesUpdates: isEnforced(target.stored) && Boolean(result.invalid) };
}

function sumResults(results: readonly UndoResult[]): UndoResult {
  const sum = (field: "restored" | "skipped" | "invalid") =>
    results.reduce((all, result) => all + (result[field] ?? 0), 0);
  const sums: UndoResult = { restored: sum("restored"), skipped: sum("skipped") };
  if (results.every(({ invalid }) => invalid !== undefined)) sums.invalid = sum("invalid");
  if (results.some(({ isDamaged }) => isDamaged)) sums.isDamaged = true;
  return sums;
}

async function undoFile(path: string, flags: UndoFlags): Promise<Undone[]> {
  const journal = await identifyJournal(path);
  return withDatabase(journal.database, flags, async (db) => [
    await undoJournal(db, journal, flags).catch(explainStop),
  ]);
}

async function undoFolder(folder: string, flags: UndoFlags): Promise<Undone[]> {
  const journals = await listJournals(folder, (path) => warn(`${path} holds no journal, and is passed over`));
  return withDatabase(journals[0].database, flags, async (db) => {
    const placed = journals.map(({ name, path }) => ({ name, place: path }));
    await forEachCollection(placed, async ({ name }) => checkMayUndo(await openCollection(db, name)));
    return forEachCollection(journals, (journal) =>
      undoJournal(db, journal, flags).catch((error) => explainStop(error, journal.name)),
    );
  });
}

export async function undo(path: string, flags: UndoFlags): Promise<number> {
  const isOfDatabase = isFolder(path);
  const undone = isOfDatabase ? await undoFolder(path, flags) : await undoFile(path, flags);
  const sums = sumResults(undone.map(({ result }) => result));
  if (flags.json) {
    const collections = undone.map(({ namespace, result }) => ({ namespace, ...result }));
    printJson(isOfDatabase ? { ...sums, collections } : undone[0]?.result);
  } else {
    const context = {
      isDryRun: flags.dryRun ?? false,
      isEnforced: undone.some(({ refusesUpdates }) => refusesUpdates),
    };
    for (const line of describeInvalid(sums, context)) print(line);
  }
  return sums.skipped > 0 || sums.isDamaged ? FOUND_FAULTS : ALL_WELL;
}
