import type { Db } from "mongodb";
import { showUnlessProduction } from "../../messages/privacy/privacy.js";
import { isFolder } from "../../tools/files/documents/dump.js";
import { type FoundJournal, identifyJournal, listJournals } from "../../tools/repair/journal-folder.js";
import { isEnforced, openTarget } from "../../tools/repair/target.js";
import { checkMayUndo, runUndo, type UndoOptions, type UndoResult } from "../../tools/repair/undo.js";
import { formatUndo } from "../../tools/repair/undo-text.js";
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

/** The text is printed as soon as the collection is done, as a later one may stop the command. */
async function undoJournal(db: Db, { path, name }: FoundJournal, flags: UndoFlags): Promise<UndoResult> {
  const { dryRun = false, force } = flags;
  const target = await openCollection(db, name);
  const result = await withProgress(dryRun ? "to restore" : "restored", (progress) =>
    runUndo(target, path, { dryRun, force, onProgress: progress.update, onWarning: warn }),
  );
  const context = { isDryRun: dryRun, isEnforced: isEnforced(target.stored) };
  if (!flags.json) print(...formatUndo(target.reader.namespace, result, context));
  return result;
}

function sumResults(results: readonly UndoResult[]): UndoResult {
  const sum = (field: "restored" | "skipped" | "invalid") =>
    results.reduce((all, result) => all + (result[field] ?? 0), 0);
  const sums: UndoResult = { restored: sum("restored"), skipped: sum("skipped") };
  if (results.every(({ invalid }) => invalid !== undefined)) sums.invalid = sum("invalid");
  if (results.some(({ isDamaged }) => isDamaged)) sums.isDamaged = true;
  return sums;
}

async function undoFile(path: string, flags: UndoFlags): Promise<UndoResult> {
  const journal = await identifyJournal(path);
  return withDatabase(journal.database, flags, (db) => undoJournal(db, journal, flags).catch(explainStop));
}

async function undoFolder(folder: string, flags: UndoFlags): Promise<UndoResult & { collections: object[] }> {
  const journals = await listJournals(folder, (path) => warn(`${path} holds no journal, and is passed over`));
  const collections = await withDatabase(journals[0].database, flags, async (db) => {
    const placed = journals.map(({ name, path }) => ({ name, place: path }));
    await forEachCollection(placed, async ({ name }) => checkMayUndo(await openCollection(db, name)));
    return forEachCollection(journals, async (journal) => {
      const result = await undoJournal(db, journal, flags).catch((error) => explainStop(error, journal.name));
      return { namespace: `${journal.database}.${journal.name}`, ...result };
    });
  });
  return { ...sumResults(collections), collections };
}

export async function undo(path: string, flags: UndoFlags): Promise<number> {
  const result = isFolder(path) ? await undoFolder(path, flags) : await undoFile(path, flags);
  if (flags.json) printJson(result);
  return result.skipped > 0 || result.isDamaged ? FOUND_FAULTS : ALL_WELL;
}
