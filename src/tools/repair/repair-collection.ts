import { setTimeout as sleep } from "node:timers/promises";
import type { Collection, Document } from "mongodb";
import { limitOf } from "../../messages/limit.js";
import { PRIVACY_OPTIONS, Privacy, type PrivacyOptions } from "../../messages/privacy/privacy.js";
import { count } from "../../messages/wording/phrases.js";
import { identityKey } from "../../mongo/bson/equality.js";
import type { AnyCollection } from "../../mongo/server/handles.js";
import { lackedAmong, lacking } from "../../mongo/server/privileges.js";
import { checkOptionNames, warnOnce } from "../../schema/option-warnings.js";
import type { SchemaOptions } from "../../schema/options.js";
import { mergeOptions } from "../../wrapper/options.js";
import { validatorFor } from "../audit/audit-collection.js";
import { RepairLimits } from "../audit/repair-limits.js";
import { GivenFixes, type GivenOptions } from "../fixes/given.js";
import { Journal } from "./journal.js";
import { type Mending, Pass } from "./pass.js";
import { RepairReport } from "./report.js";
import type { RepairResult } from "./result.js";
import { InvalidScan } from "./scan.js";
import { knownShardKey, openTarget, type RepairTarget } from "./target.js";
import { Writer } from "./writer.js";

/** Options of `repairCollection`. */
export interface RepairOptions extends GivenOptions, PrivacyOptions {
  /** A whole validator or a bare schema, standard or not. Default: the stored validator. */
  validator?: object;
  /** Options of `convertSchema`, for `validator`. */
  schema?: SchemaOptions;
  /** Also makes the fixes that are only likely, such as another letter case in an enum. */
  guess?: boolean;
  /** Repairs only the documents that match. */
  filter?: Document;
  /** Writes. Without it, this is a dry run. */
  execute?: boolean;
  /** The file that makes `undoRepair` possible, which `execute` needs. One of the same collection is continued. */
  journal?: string;
  /** Also writes a document that a TTL index would then delete at once. */
  force?: boolean;
  /** Writes at most this many documents a second. */
  rate?: number;
  /** Stops after the write that is under way, and rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called after each batch. */
  onProgress?: (progress: { invalid: number; mended: number }) => void;
}

const OPTIONS = [
  ...PRIVACY_OPTIONS,
  ..."validator schema guess set unset rename filter execute force journal rate signal onProgress".split(" "),
];
const DOCUMENTS_PER_BATCH = 1000;

function checkOptions(options: RepairOptions): void {
  checkOptionNames("repairCollection", options, OPTIONS);
  for (const name of ["execute", "guess", "force"] as const) {
    if (typeof (options[name] ?? false) !== "boolean") throw new TypeError(`mongo-why: ${name} must be true or false`);
  }
  if (options.execute && !options.journal)
    throw new TypeError("mongo-why: execute needs a journal: the path of the file from which the repair can be undone");
}

class Repair {
  readonly #given: GivenFixes;
  readonly #privacy: Privacy;
  readonly #filter: Document;
  readonly #rate: number;
  /** The stored validator, where it is another one and would judge our writes. */
  readonly #gate: InvalidScan | undefined;

  constructor(
    private readonly target: RepairTarget,
    private readonly scan: InvalidScan,
    private readonly options: RepairOptions,
  ) {
    const { validator, level, action } = target.stored;
    const isEnforced = action !== "warn" && level !== "off" && Object.keys(validator).length > 0;
    this.#gate =
      isEnforced && identityKey(validator) !== identityKey(scan.validator)
        ? new InvalidScan(target, validator)
        : undefined;
    this.#given = new GivenFixes(options);
    this.#privacy = new Privacy(mergeOptions(target.wrappedWith, options));
    this.#filter = options.filter ?? {};
    this.#rate = limitOf("rate", options.rate, Number.POSITIVE_INFINITY, 1);
  }

  async run(onWarning: (text: string) => void): Promise<RepairResult> {
    const { execute = false, journal } = this.options;
    const warnings = await this.#privilegeWarnings();
    if (execute) for (const warning of warnings) onWarning(warning);
    const counting = this.scan.count(this.#filter);
    counting.catch(() => {});
    const dry = !execute || this.#gate ? await this.#dryRun() : undefined;
    if (dry?.obstacle && execute) throw new Error(`mongo-why: nothing was written: ${dry.obstacle}`);
    const { report, mended, remaining, tools } =
      dry && !execute ? dry.pass : await this.#execute(journal as string, onWarning);
    warnings.push(...tools.limits.warnings());
    if (dry?.obstacle) warnings.push(dry.obstacle);
    if (report.invalid > 0)
      warnings.push(...this.#given.unused().map((label) => `${label} found no issue that it could act on`));
    if (report.hasUnsetRequired)
      warnings.push("unset cannot remove a field that is required; give it a value with set");
    const { invalid } = report;
    return {
      total: Math.max(await counting, invalid),
      invalid,
      mended,
      remaining,
      executed: execute,
      groups: report.groups(),
      refused: report.refusals(),
      warnings,
    };
  }

  async #privilegeWarnings(): Promise<string[]> {
    const { reader, traits } = this.target;
    const lacked = await lackedAmong(reader, ["update", "bypassDocumentValidation"]);
    const warnings = lacked.map(
      (privilege) =>
        `${privilege === "update" ? "nothing can be written" : "undo cannot run"}: ${lacking(privilege, reader.db.databaseName)}`,
    );
    if (traits.shardKey === "unknown")
      warnings.push(
        `a fix to a shard key will be refused, and cannot be told beforehand: ${lacking("find", "config")}`,
      );
    return warnings;
  }

  #newPass(): Pass {
    const { validator, check } = this.scan;
    const means = { validator, check, given: this.#given, guess: this.options.guess };
    const limits = new RepairLimits(this.target.reader, this.target.traits, this.options.force);
    const tools = { scan: this.scan, means, limits, shardKey: knownShardKey(this.target) };
    return new Pass(tools, new RepairReport(this.#privacy, validator, this.#filter));
  }

  async #refusedByStored(mendings: readonly Mending[]): Promise<number> {
    const refused = (await this.#gate?.check(mendings.map(({ plan }) => plan.after)))?.flatMap((found, index) =>
      found.length > 0 ? (mendings[index] as Mending) : [],
    );
    if (!refused || this.target.stored.level !== "moderate") return refused?.length ?? 0;
    // Under `moderate`, the server does not check a document that it finds invalid already.
    const before = (await this.#gate?.check(refused.map(({ plan }) => plan.before))) ?? [];
    return before.filter((found) => found.length === 0).length;
  }

  async #dryRun(): Promise<{ pass: Pass; obstacle?: string }> {
    const { signal, onProgress, execute } = this.options;
    const pass = this.#newPass();
    let refused = 0;
    for await (const batch of this.scan.invalid(this.#filter, DOCUMENTS_PER_BATCH)) {
      signal?.throwIfAborted();
      const mendings = await pass.plan(batch);
      pass.mended += mendings.length;
      refused += await this.#refusedByStored(mendings);
      if (!execute) onProgress?.({ invalid: pass.report.invalid, mended: pass.mended });
    }
    const opening = `mongo-why apply ${this.target.reader.namespace} --schema FILE --action warn`;
    const obstacle = `the stored validator would refuse the repair of ${count(refused, "document")}; first run ${opening}`;
    return { pass, obstacle: refused > 0 ? obstacle : undefined };
  }

  async #execute(path: string, onWarning: (text: string) => void): Promise<Pass> {
    const { signal, onProgress } = this.options;
    const pass = this.#newPass();
    const writer = new Writer(this.target, { onWarning });
    const journal = await Journal.open(path, this.target.reader.namespace);
    let nextTurn = 0;
    const write = async (mendings: readonly Mending[]) => {
      if (mendings.length > 0 && performance.now() < nextTurn)
        await sleep(nextTurn - performance.now(), undefined, { signal }).catch(() => {});
      signal?.throwIfAborted();
      if (mendings.length > 0) nextTurn = performance.now() + (1000 * mendings.length) / this.#rate;
      await pass.write(mendings, journal, writer);
      onProgress?.({ invalid: pass.report.invalid, mended: pass.mended });
    };
    // The server writes one batch while we read and plan the next.
    let writing = Promise.resolve();
    try {
      for await (const batch of this.scan.invalid(
        this.#filter,
        Math.min(DOCUMENTS_PER_BATCH, Math.ceil(this.#rate / 4)),
      )) {
        const mendings = await pass.plan(batch);
        await writing;
        writing = write(mendings);
        writing.catch(() => {});
      }
      await writing;
      return pass;
    } finally {
      await writing.catch(() => {});
      await journal.close();
    }
  }
}

/** `onWarning` hears what must be said before anything is written. */
export async function repairWith(
  given: unknown,
  options: RepairOptions,
  onWarning: (text: string) => void,
): Promise<RepairResult> {
  checkOptions(options);
  options.signal?.throwIfAborted();
  const target = await openTarget(given, "repairCollection");
  const validator =
    options.validator === undefined ? target.stored.validator : await validatorFor(target.reader, options);
  return new Repair(target, new InvalidScan(target, validator), options).run(onWarning);
}

/** Whether a typed validator refuses any stored document. */
export async function hasInvalid(given: unknown, validator: Document): Promise<boolean> {
  for await (const batch of new InvalidScan(await openTarget(given, "repair"), validator).invalid({}, 100))
    if (batch.length > 0) return true;
  return false;
}

/**
 * Mends the stored documents that a validator refuses. It is a dry run unless `execute` is set. A document is written
 * only if all its faults are mended, only while its old values are still there, and only once the journal has them.
 */
export function repairCollection<Schema extends Document = Document>(
  collection: Collection<Schema> | AnyCollection,
  options: RepairOptions = {},
): Promise<RepairResult> {
  return repairWith(collection, options, warnOnce);
}
