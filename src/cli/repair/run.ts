// Checks all the collections of a repair, and then repairs one after another.
import type { Collection, Db } from "mongodb";
import { isFolder } from "../../tools/files/documents/dump.js";
import type { CollectionResult } from "../../tools/repair/brief-text.js";
import { getJournalPath, startJournals } from "../../tools/repair/journal-folder.js";
import type { RepairOptions } from "../../tools/repair/options.js";
import { checkRepair, hasInvalidDocument, runRepair } from "../../tools/repair/repair-collection.js";
import type { RepairResult } from "../../tools/repair/result.js";
import { isEnforced } from "../../tools/repair/target.js";
import { existingRules, readerOf } from "../connection.js";
import { type Chosen, forEachCollection } from "../each-collection.js";
import { sayOnInterrupt, warn, withProgress } from "../terminal.js";
import { explainStop } from "./stopping.js";

export interface RepairRun {
  readonly db: Db;
  readonly chosen: readonly Chosen[];
  readonly isWholeDatabase: boolean;
  readonly findsChoices: boolean;
  readonly shared: RepairOptions;
  /** The fixes of one collection. */
  getFixes(name: string): RepairOptions;
}

export interface Repaired extends CollectionResult {
  /** The collection holds no invalid document now. */
  readonly isValid: boolean;
}

interface Job {
  readonly name: string;
  readonly collection: Collection;
  readonly options: RepairOptions;
}

/** A filter leaves documents out, and where the validator is not enforced, others may have written some meanwhile. */
async function hasOtherInvalid({ collection, options }: Job): Promise<boolean> {
  if (options.filter === undefined && !options.execute) return false;
  const stored = await existingRules(collection);
  if (options.filter === undefined && !options.validator && isEnforced(stored)) return false;
  return hasInvalidDocument(collection, options.validator ?? stored.validator);
}

async function runJob(job: Job, { isWholeDatabase, findsChoices }: RepairRun): Promise<Repaired> {
  const { name, collection, options } = job;
  const warned = new Set<string>();
  const onWarning = (text: string) => {
    if (!warned.has(text)) warn(isWholeDatabase ? `${name}: ${text}` : text);
    warned.add(text);
  };
  const result: RepairResult = await withProgress(options.execute ? "mended" : "invalid so far", (progress) => {
    let total: number | undefined;
    const onProgress: RepairOptions["onProgress"] = ({ invalid, mended }) =>
      progress.update(options.execute ? mended : invalid, undefined, total);
    const onTotal = (counted: number) => {
      total = counted;
    };
    const settings = { onWarning, onTotal, findsChoices, isChecked: isWholeDatabase };
    return runRepair(collection, { ...options, onProgress }, settings);
  });
  for (const warning of result.warnings) onWarning(warning);
  if ((result.executed ? result.remaining : result.invalid) > 0) return { name, result, isValid: false };
  const isValid = !(await hasOtherInvalid(job));
  if (!isValid) onWarning("the collection still holds invalid documents, outside the filter or written meanwhile");
  return { name, result, isValid };
}

export async function repairEach(run: RepairRun): Promise<Repaired[]> {
  const { db, chosen, shared, isWholeDatabase } = run;
  const { execute, journal = "" } = shared;
  const folder = execute && (isWholeDatabase || isFolder(journal)) ? journal : undefined;
  const jobs = await forEachCollection(chosen, async ({ name, proposed }): Promise<Job> => {
    const collection = db.collection(name);
    const options = { ...shared, ...run.getFixes(name), validator: await proposed?.forServer(readerOf(collection)) };
    if (folder !== undefined) options.journal = getJournalPath(folder, name);
    // A single collection is checked by its own repair, before that writes.
    if (isWholeDatabase) await withProgress("written, still checking", () => checkRepair(collection, options));
    return { name, collection, options };
  });

  const names = jobs.map(({ name }) => name);
  if (folder !== undefined) await startJournals(folder, db.databaseName, names);
  if (execute && isWholeDatabase)
    sayOnInterrupt("the same command goes on from here, and undo takes back what is done");
  const repaired = await forEachCollection(jobs, (job) =>
    runJob(job, run).catch((error) => explainStop(error, isWholeDatabase ? job.name : undefined)),
  );
  sayOnInterrupt(undefined);
  return repaired;
}
