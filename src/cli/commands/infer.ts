import { existsSync } from "node:fs";
import { basename } from "node:path";
import { InvalidArgumentError } from "commander";
import type { Collection, Db, Document } from "mongodb";
import { listWithin, printable, quoted } from "../../mongo/bson/literal.js";
import { asTyped, TYPED } from "../../mongo/bson/typed.js";
import { listCollectionNames, listUnvalidated } from "../../mongo/server/collections.js";
import { holdsEncrypt } from "../../schema/positions.js";
import { withCommas } from "../../tools/audit/text.js";
import { isFolder } from "../../tools/files/documents/dump.js";
import { readDocuments } from "../../tools/files/documents/index.js";
import type { ImportFlags, ScriptWrite } from "../../tools/files/documents/located.js";
import { labelOf } from "../../tools/files/text.js";
import { UserError } from "../../tools/files/user-error.js";
import { collectionOfFile } from "../../tools/files/validators/folder.js";
import { buildSchema } from "../../tools/infer/build-schema.js";
import { countOf, formatEvidence } from "../../tools/infer/evidence.js";
import { judgeShape } from "../../tools/infer/findings.js";
import { isValidThreshold, MOST_OUTLIERS } from "../../tools/infer/rarity.js";
import { DEFAULT_MAX_FIELDS, Shapes } from "../../tools/infer/shapes.js";
import { quoteForShell } from "../../tools/repair/text.js";
import { type ConnectionFlags, existingRules, withCollection, withDatabase } from "../connection.js";
import { forEachCollection, listUserCollections } from "../each-collection.js";
import { type FolderEntry, findFile, planFile, readExisting, writeFolder } from "../schema-folder.js";
import {
  ALL_WELL,
  NOT_ALL_CHECKED,
  type Progress,
  print,
  printAside,
  printJson,
  warn,
  withProgress,
} from "../terminal.js";

interface InferFlags extends ConnectionFlags, ImportFlags {
  readonly collection?: string;
  readonly database?: string;
  readonly out?: string;
  readonly force?: boolean;
  readonly outliers?: number;
  readonly sample: number;
  readonly json?: boolean;
}

/** The server's own batches of 16 MB live long enough to pile up in memory. */
const BATCH_SIZE = 1000;

export function parseOutliers(text: string): number {
  const percent = Number(/^(\d*\.?\d+)%?$/.exec(text)?.[1]);
  if (!isValidThreshold(percent))
    throw new InvalidArgumentError(`It must be a percentage from 0 to ${MOST_OUTLIERS}, such as 2 or 0.5.`);
  return percent;
}

const createShapes = ({ outliers }: InferFlags, hidesTexts = false) =>
  new Shapes({ maxFields: DEFAULT_MAX_FIELDS, countsTexts: outliers !== undefined, hidesTexts });

const describeAll = ({ documents }: Shapes) =>
  documents === 1 ? "1 document" : `all ${withCommas(documents)} documents`;

/** Prints the evidence under a heading, and gives the validator. */
function conclude(heading: string, shapes: Shapes, { outliers = 0 }: InferFlags): Document {
  const findings = judgeShape(shapes.finish(), outliers);
  printAside(heading, ...formatEvidence(findings), "");
  return { $jsonSchema: buildSchema(findings) };
}

/** A document with a value that needs running is left out, as that value's type is not known. Tells whether all were read. */
function learnScript(writes: readonly ScriptWrite[], label: string, shapes: Shapes): boolean {
  let isWhole = true;
  const filled = new Set(writes.flatMap(({ collection, documents }) => (documents.length > 0 && collection) || []));
  if (filled.size > 1)
    warn(`${label} inserts into ${listWithin([...filled], 200, quoted)}, and one validator is inferred for them all`);
  for (const { documents, gaps } of writes) {
    if (gaps.length > 0 || documents.some((one) => one.gaps?.length)) isWhole = false;
    for (const { line, problem } of gaps) warn(`${label}:${line}: left out, as ${problem}`);
    for (const { document, gaps: [gap] = [] } of documents) {
      if (gap) warn(`${label}:${gap.line}: this document is left out, as ${gap.problem}`);
      else shapes.add(document);
    }
  }
  return isWhole;
}

/** Tells whether every document was read. */
async function learnFiles(paths: string[], flags: InferFlags, shapes: Shapes, progress: Progress) {
  let isWhole = true;
  for (const [index, path] of paths.entries()) {
    const batches = readDocuments(path, {
      flags,
      warn,
      remark: warn,
      onProgress: (share) => progress.update(shapes.documents, (index + share) / paths.length),
      onScript: (writes) => {
        if (!learnScript(writes, labelOf(path), shapes)) isWhole = false;
      },
    });
    for await (const batch of batches) {
      for (const { document, fault } of batch) {
        if (fault) isWhole = false;
        else shapes.add(document);
      }
    }
  }
  return isWhole;
}

async function inferFiles(paths: string[], flags: InferFlags): Promise<number> {
  const shapes = createShapes(flags);
  const isWhole = await withProgress("documents", (progress) => learnFiles(paths, flags, shapes, progress));
  if (shapes.documents === 0) throw new UserError(`${paths.map(labelOf).join(", ")} holds no documents to infer from`);
  const extent = isWhole ? describeAll(shapes) : `only the ${countOf(shapes.documents, "document")} that could be read`;
  printJson(conclude(`${listWithin(paths, 200, labelOf)}: ${extent}`, shapes, flags));
  return isWhole ? ALL_WELL : NOT_ALL_CHECKED;
}

/** The validator, or `undefined` for an empty collection. One that is no larger than the sample is read whole. */
async function inferCollection(collection: Collection, flags: InferFlags): Promise<Document | undefined> {
  const { sample } = flags;
  const { validator, encryptedPaths } = await existingRules(collection);
  const shapes = createShapes(flags, holdsEncrypt(validator) || encryptedPaths.length > 0);
  const isSampled = await withProgress("documents", async (progress) => {
    const counted = await collection.countDocuments({}, { limit: sample + 1 });
    const stages = counted > sample ? [{ $sample: { size: sample } }] : [];
    const wanted = Math.min(counted, sample);
    for await (const document of collection.aggregate(stages, {
      ...TYPED,
      allowDiskUse: true,
      batchSize: BATCH_SIZE,
    })) {
      shapes.add(asTyped(document));
      progress.update(shapes.documents, shapes.documents / wanted, wanted);
    }
    return counted > sample;
  });
  if (shapes.documents === 0) return undefined;
  if (!isSampled) return conclude(`${collection.namespace}: ${describeAll(shapes)}`, shapes, flags);
  const total = Math.max(await collection.estimatedDocumentCount(), sample + 1);
  const extent = `a random sample of ${withCommas(shapes.documents)} of about ${withCommas(total)} documents`;
  return conclude(
    `${collection.namespace}: ${extent}; another run may differ, unless --sample covers them all`,
    shapes,
    flags,
  );
}

async function inferNamespace(namespace: string, flags: InferFlags): Promise<number> {
  const validator = await withCollection(namespace, flags, (collection) => inferCollection(collection, flags));
  if (!validator) throw new UserError(`${namespace} holds no documents to infer from`);
  printJson(validator);
  return ALL_WELL;
}

/** The data says nothing of a level, an action or other options, so those of an existing file stay. */
async function planInferredFile(collection: string, file: string, validator: Document): Promise<FolderEntry> {
  const { level, action, options } = (await readExisting(file)) ?? {};
  const settings = {
    ...(level && { validationLevel: level }),
    ...(action && { validationAction: action }),
    ...options,
  };
  const isBare = Object.keys(settings).length === 0 && collectionOfFile(basename(file)) === collection;
  return planFile({ collection, file, validator, content: isBare ? validator : { validator, ...settings } });
}

async function planFolder(db: Db, folder: string, flags: InferFlags): Promise<FolderEntry[]> {
  const names = await listUserCollections(db);
  const unvalidated = await listUnvalidated(db);
  const entries = await forEachCollection(
    names.map((name) => ({ name })),
    async ({ name }): Promise<FolderEntry> => {
      const validator = await inferCollection(db.collection(name), flags);
      if (!validator) return { collection: name, outcome: "no documents" };
      if (!unvalidated.includes(name))
        warn(`${db.databaseName}.${name} already has a validator, which apply would replace with the inferred one`);
      return planInferredFile(name, findFile(folder, name, names), validator);
    },
  );
  if (entries.every(({ file }) => file === undefined))
    throw new UserError(`the database ${db.databaseName} has no collection with documents to infer from`);
  for (const collection of await listCollectionNames(db, ["view"])) entries.push({ collection, outcome: "view" });
  for (const collection of await listCollectionNames(db, ["timeseries"]))
    entries.push({ collection, outcome: "time series" });
  return entries;
}

async function inferDatabase(database: string, flags: InferFlags): Promise<number> {
  const { out: folder } = flags;
  if (!folder) throw new UserError("--database writes a file for each collection; name their folder with --out FOLDER");
  if (existsSync(folder) && !isFolder(folder)) throw new UserError(`--out takes a folder, and ${folder} is a file`);
  const entries = await withDatabase(database, flags, (db) => planFolder(db, folder, flags));
  await writeFolder(folder, entries, "the inferred schema", flags);
  const next = `mongo-why audit ${quoteForShell(database)} --schema ${quoteForShell(folder)} --values show`;
  if (!flags.json) print("", printable(`Next, see which documents these schemas refuse: ${next}`));
  return ALL_WELL;
}

export async function infer(paths: string[], flags: InferFlags): Promise<number> {
  const { collection, database } = flags;
  if ([paths[0], collection, database].filter((source) => source !== undefined).length !== 1)
    throw new UserError("name one source: FILES, --collection DB.COLLECTION or --database DB");
  if (database !== undefined) return inferDatabase(database, flags);
  if (flags.out !== undefined || flags.force)
    throw new UserError("--out and --force go with --database; one schema is printed, so save it with > FILE");
  return collection === undefined ? inferFiles(paths, flags) : inferNamespace(collection, flags);
}
