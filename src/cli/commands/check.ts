import { basename, resolve } from "node:path";
import type { Document } from "mongodb";
import type { Reader } from "../../mongo/server/reader.js";
import { portableCollation } from "../../tools/evolve/collation.js";
import { type CheckOptions, checkFiles } from "../../tools/files/check-files.js";
import { Checking, needsServer } from "../../tools/files/checking.js";
import { type DumpedCollection, dumpedCollections, isDump, isFolder } from "../../tools/files/documents/dump.js";
import type { ImportFlags } from "../../tools/files/documents/located.js";
import type { CheckTarget } from "../../tools/files/targets.js";
import { labelOf } from "../../tools/files/text.js";
import { UserError } from "../../tools/files/user-error.js";
import {
  entriesOf,
  lintIfScript,
  type ValidatorEntry,
  type ValidatorFile,
} from "../../tools/files/validators/index.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import { CheckReport, type Section } from "../check-report.js";
import { type ConnectionFlags, existingRules, readerOf, withCollection } from "../connection.js";
import { withProgress } from "../terminal.js";
import { converted, entriesIn, findEntry, listCollections, placeOf, writtenIn } from "../validator-file.js";

interface CheckFlags extends ConnectionFlags, SchemaFlags, ImportFlags {
  readonly schema?: string;
  readonly collection?: string;
  readonly examples: number;
  readonly json?: boolean;
}

/** A probe needs no documents, so any name will do. */
const PROBED_NAMESPACE = "test.mongo_why_probe";
const NO_RULE_CHECKED = "only a server can check these rules, which are all query operators; add --uri";

const withReader = <Result>(flags: CheckFlags, work: (reader?: Reader) => Promise<Result>) =>
  flags.uri === undefined
    ? work()
    : withCollection(PROBED_NAMESPACE, flags, (collection) => work(readerOf(collection)));

const collated = (reader: Reader | undefined, collation: Document | undefined) =>
  reader?.under(collation && portableCollation(collation));

/** The collection that a file such as `users.jsonl.gz` is named after. */
function findNamesake(targets: readonly ValidatorEntry[], path: string): ValidatorEntry | undefined {
  const stem = basename(path).replace(/\.\w+(?:\.gz)?$/, "");
  const [first, second] = targets.filter(({ collection }) => collection === stem);
  if (second) return undefined;
  // Compass names an export DB.COLLECTION.json.
  return first ?? findEntry(targets, stem);
}

class Check {
  readonly #report: CheckReport;

  constructor(private readonly flags: CheckFlags) {
    this.#report = new CheckReport(flags.json);
  }

  #read(files: string[], options: Pick<CheckOptions, "targets" | "checkingOf"> & Partial<CheckOptions>) {
    const { flags } = this;
    const { warn, fault: onFault, gap: onGap } = this.#report;
    return withProgress("documents", ({ update }) =>
      checkFiles(files, { flags, warn, onFault, onGap, onProgress: update, ...options }),
    );
  }

  async #listTargets(schema: string): Promise<ValidatorEntry[]> {
    if (!isFolder(schema)) return entriesOf(schema, { run: this.flags.run, warn: this.#report.warn });
    const entries = await entriesIn(schema, this.flags);
    if (entries.length === 0) throw new UserError(`${schema} has no file for any collection`);
    return entries.map((entry) => ({ ...entry, isOfFolder: true }));
  }

  async #replaceValidators(dumped: DumpedCollection[], schema: string): Promise<DumpedCollection[]> {
    const targets = await this.#listTargets(schema);
    if (!dumped.some(({ namespace }) => findEntry(targets, namespace)))
      throw new UserError(
        `${schema} names no collection of this dump; name one of its .bson files, and add --collection NAME`,
      );
    const replaced: DumpedCollection[] = [];
    for (const { namespace, path, collation } of dumped) {
      const entry = findEntry(targets, namespace);
      const loaded = entry && (await converted(entry.read(), this.flags, placeOf(entry, targets)));
      replaced.push({ namespace, path, validator: loaded?.validator, collation: loaded?.collation ?? collation });
    }
    return replaced;
  }

  /** Each collection of a mongodump against its validator in `--schema`, or else the one in its own metadata. */
  async dumps(dumps: string[], reader: Reader | undefined): Promise<number> {
    const { schema } = this.flags;
    const dumped = (await Promise.all(dumps.map(dumpedCollections))).flat();
    const found = schema === undefined ? dumped : await this.#replaceValidators(dumped, schema);
    const validators = found.flatMap(({ validator }) => validator ?? []);
    if (validators.length === 0)
      throw new UserError("no collection of this dump has a validator; name one file, and a validator with --schema");
    if (!reader && validators.every(needsServer)) throw new UserError(NO_RULE_CHECKED);
    const sections: Section[] = [];
    for (const { namespace, path, validator, collation } of found) {
      const checking = validator && new Checking(validator, collated(reader, collation), this.flags.examples);
      // A collection may well be empty, and its server has kept its _ids apart.
      if (checking) await this.#read([path], { targets: [], checkingOf: async () => checking, onGap: () => {} });
      sections.push({ namespace, result: checking?.result() });
    }
    return this.#report.finish(sections);
  }

  async againstOne(
    files: string[],
    target: CheckTarget,
    validator: Document,
    reader: Reader | undefined,
  ): Promise<number> {
    if (!reader && needsServer(validator)) throw new UserError(NO_RULE_CHECKED);
    const checking = new Checking(validator, reader, this.flags.examples);
    const leftOut = await this.#read(files, { targets: [target], checkingOf: async () => checking });
    const namespace = leftOut.withoutValidator.length > 0 ? target.collection : undefined;
    return this.#report.finish([{ namespace, result: checking.result() }], leftOut);
  }

  async #checkingOf(file: ValidatorFile, reader: Reader | undefined, place?: string): Promise<Checking> {
    const { validator, collation } = await converted(file, this.flags, place);
    return new Checking(validator, collated(reader, collation), this.flags.examples);
  }

  /** Each insert of a script against the validator of its own collection. A validator that none meets is not read. */
  async #againstSeveral(files: string[], schema: string, targets: ValidatorEntry[], reader?: Reader): Promise<number> {
    const checkings = new Map<ValidatorEntry | undefined, Checking>();
    const start = async (entry: ValidatorEntry | undefined, path: string) => {
      if (entry) return this.#checkingOf(entry.read(), reader, placeOf(entry, targets));
      if (isFolder(schema))
        throw new UserError(
          `${labelOf(path)}: name its collection with --collection NAME; ${schema} has ${listCollections(targets)}`,
        );
      // Documents that name no collection need one validator, and asking for it lists the choices.
      return this.#checkingOf(await writtenIn(schema, this.flags), reader);
    };
    const checkingOf = async (target: CheckTarget | undefined, path: string) => {
      const entry = targets.find((one) => one === target) ?? findNamesake(targets, path);
      const checking = checkings.get(entry) ?? (await start(entry, path));
      checkings.set(entry, checking);
      return checking;
    };
    const leftOut = await this.#read(files, { targets, checkingOf });
    const used = [...checkings];
    if (!reader && used.length > 0 && used.every(([, { validator }]) => needsServer(validator)))
      throw new UserError(NO_RULE_CHECKED);
    const nameOf = (entry: ValidatorEntry | undefined) => {
      if (!entry) return used.length > 1 ? "other files" : undefined;
      return entry.database === undefined ? entry.name : `${entry.database}.${entry.collection}`;
    };
    const sections = used.map(([entry, checking]) => ({ namespace: nameOf(entry), result: checking.result() }));
    return this.#report.finish(sections, leftOut);
  }

  /** A script that is checked is meant to be run, and then its validators reach the server as they are written. */
  async #lintOwnScript(files: string[], target: ValidatorEntry): Promise<void> {
    const { path } = target;
    if (!files.some((file) => resolve(file) === resolve(path))) return;
    const { findings, isWhole } = await lintIfScript(target);
    if (!isWhole) this.#report.gap(`${path} has a validator that could not be read`);
    for (const { line, finding } of findings)
      this.#report.fault(`${path}:${line}: ${finding.message} (${finding.schemaPath})`);
  }

  async againstFile(files: string[], schema: string): Promise<number> {
    const { flags } = this;
    if (flags.collection !== undefined) {
      const file = await writtenIn(schema, flags, flags.collection);
      return this.#againstWritten(files, schema, file, file);
    }
    const targets = await this.#listTargets(schema);
    const target = targets[0] as ValidatorEntry;
    await this.#lintOwnScript(files, target);
    if (targets.length > 1 || isFolder(schema))
      return withReader(flags, (reader) => this.#againstSeveral(files, schema, targets, reader));
    return this.#againstWritten(files, schema, target, target.read());
  }

  async #againstWritten(files: string[], schema: string, target: CheckTarget, file: ValidatorFile): Promise<number> {
    const { flags } = this;
    const { validator, collation } = await converted(file, flags);
    if (Object.keys(validator).length === 0) this.#report.gap(`${schema} has no rule to check`);
    return withReader(flags, (reader) => this.againstOne(files, target, validator, collated(reader, collation)));
  }
}

export async function check(given: string[], flags: CheckFlags): Promise<number> {
  const { schema, collection: namespace } = flags;
  if (given.length === 0 && process.stdin.isTTY) throw new UserError("name the files to check, or pipe documents in");
  const files = given.length > 0 ? given : ["-"];
  const run = new Check(flags);
  const isWholeDump = files.every(schema === undefined ? isDump : isFolder);
  if (namespace === undefined && isWholeDump) return withReader(flags, (reader) => run.dumps(files, reader));
  if (schema === undefined && namespace === undefined)
    throw new UserError("name one validator: --schema FILE or --collection DB.COLLECTION");
  if (schema === "-" && files.includes("-"))
    throw new UserError("standard input cannot hold both the schema and the documents");
  const folder = files.find(isFolder);
  if (folder !== undefined)
    throw new UserError(
      `${folder}: this is a directory; name a file in it, or give a dump alone and with no --collection`,
    );
  if (schema !== undefined) return run.againstFile(files, schema);
  return withCollection(namespace as string, flags, async (collection) => {
    const { validator } = await existingRules(collection);
    if (Object.keys(validator).length === 0)
      throw new UserError(`${namespace} has no validator; name one with --schema`);
    return run.againstOne(files, { collection: collection.collectionName }, validator, readerOf(collection));
  });
}
