import { setTimeout as sleep } from "node:timers/promises";
import type { Collection, Document } from "mongodb";
import { Privacy } from "../../messages/privacy/privacy.js";
import { count } from "../../messages/wording/phrases.js";
import { identityKey } from "../../mongo/bson/compare.js";
import type { AnyCollection } from "../../mongo/server/handles.js";
import { findLackedPrivileges, lacking } from "../../mongo/server/privileges.js";
import { readLimit } from "../../util/read-limit.js";
import { warnOnce } from "../../util/warn-once.js";
import { mergeOptions } from "../../wrapper/options.js";
import { validatorFor } from "../audit/audit-collection.js";
import { RepairLimits } from "../audit/repair-limits.js";
import { ComputedFixes } from "../fixes/computed.js";
import { GivenFixes } from "../fixes/given.js";
import type { FixPlan } from "../fixes/plan.js";
import { ChoiceFinder } from "./choices.js";
import { Journal } from "./journal.js";
import { checkOptions, type RepairOptions } from "./options.js";
import { Pass, type PassContext, type PlannedWrite } from "./pass.js";
import { PlanFile } from "./plan-file.js";
import { RepairReport } from "./report.js";
import type { RepairResult } from "./result.js";
import { Scanner } from "./scan.js";
import { getKnownShardKey, openTarget, type RepairTarget } from "./target.js";
import { Writer } from "./writer.js";

const DOCUMENTS_PER_BATCH = 1000;

interface DryRun {
  readonly pass: Pass;
  /** Says that the stored validator would refuse some of the writes. */
  readonly obstacle: string | undefined;
}

/** What the command line adds to the options. */
interface RunSettings {
  /** Is called with the warnings that cannot wait for the result, such as one about a missing privilege. */
  onWarning(text: string): void;
  /** `checkRepair` has passed, so its pass over the documents is not made again. */
  readonly isChecked?: boolean;
  /** Gives each cause that is left without a fix its `choices`. */
  readonly findsChoices?: boolean;
  /** Is called once the documents are counted. */
  onTotal?(total: number): void;
}

class Repair {
  readonly #given: GivenFixes;
  readonly #privacy: Privacy;
  readonly #filter: Document;
  readonly #rate: number;
  /** Checks against the stored validator. It is absent where the server does not enforce one. */
  readonly #enforced: Scanner | undefined;
  /** The server enforces another validator than the one that we repair towards, and so may refuse a mended document. */
  readonly #mayBeRefused: boolean;

  constructor(
    private readonly target: RepairTarget,
    private readonly scanner: Scanner,
    private readonly options: RepairOptions,
    private readonly settings: RunSettings,
  ) {
    const { validator, level, action } = target.stored;
    const isEnforced = action !== "warn" && level !== "off" && Object.keys(validator).length > 0;
    this.#enforced = isEnforced ? new Scanner(target, validator) : undefined;
    this.#mayBeRefused = isEnforced && identityKey(validator) !== identityKey(scanner.validator);
    this.#given = new GivenFixes(options);
    this.#privacy = new Privacy(mergeOptions(target.wrappedWith, options));
    this.#filter = options.filter ?? {};
    this.#rate = readLimit("rate", options.rate, Number.POSITIVE_INFINITY, 1);
  }

  async check(): Promise<void> {
    const { reader } = this.target;
    await this.scanner.checkValidator();
    if (!this.options.execute) return;
    const [lacked] = await findLackedPrivileges(reader, ["update"]);
    if (!lacked && !this.#mayBeRefused) return;
    const { pass, obstacle } = await this.#dryRun();
    if (obstacle) throw new Error(`mongo-why: nothing was written: ${obstacle}`);
    if (lacked && pass.mended + pass.partlyMended > 0)
      throw new Error(`mongo-why: nothing was written: ${lacking(lacked, reader.db.databaseName)}`);
  }

  async run(): Promise<RepairResult> {
    const { execute, journal, plan } = this.options;
    await this.#createComputedFixes()?.checkSyntax();
    const planFile = plan === undefined ? undefined : await PlanFile.open(plan);
    try {
      const warnings = await this.#checkPrivileges();
      if (execute) for (const warning of warnings) this.settings.onWarning(warning);
      // The count runs beside the scan. If it fails, that is thrown where it is awaited.
      const counting = this.scanner.count(this.#filter);
      counting.then(this.settings.onTotal, () => {});

      if (!execute) {
        const { pass, obstacle } = await this.#dryRun(planFile);
        return this.#buildResult(pass, await counting, warnings, obstacle);
      }
      if (this.#mayBeRefused && !this.settings.isChecked) {
        const { obstacle } = await this.#dryRun();
        if (obstacle) throw new Error(`mongo-why: nothing was written: ${obstacle}`);
      }
      const pass = await this.#execute(journal as string, planFile);
      return this.#buildResult(pass, await counting, warnings);
    } finally {
      await planFile?.close();
    }
  }

  async #checkPrivileges(): Promise<string[]> {
    const { reader, traits } = this.target;
    const warnings: string[] = [];
    for (const privilege of await findLackedPrivileges(reader, ["update", "bypassDocumentValidation"])) {
      const consequence = privilege === "update" ? "nothing can be written" : "undo cannot run";
      warnings.push(`${consequence}: ${lacking(privilege, reader.db.databaseName)}`);
    }
    if (traits.shardKey === "unknown")
      warnings.push(
        `a fix to a shard key will be refused, and cannot be told beforehand: ${lacking("find", "config")}`,
      );
    return warnings;
  }

  async #dryRun(planFile?: PlanFile): Promise<DryRun> {
    const { signal, onProgress, execute } = this.options;
    const pass = this.#createPass({ writes: false });
    let refused = 0;
    for await (const batch of this.scanner.findInvalid(this.#filter, DOCUMENTS_PER_BATCH)) {
      signal?.throwIfAborted();
      const writes = await pass.planBatch(batch);
      pass.countWritten(writes);
      await planFile?.add(writes);
      if (this.#mayBeRefused) {
        const refusals = await this.#predictRefusals(writes.map(({ plan }) => plan));
        refused += refusals.filter(Boolean).length;
      }
      if (!execute) onProgress?.({ invalid: pass.report.invalid, mended: pass.mended });
    }
    const command = `mongo-why apply ${this.target.reader.namespace} --schema FILE --action warn`;
    const obstacle = `the stored validator would refuse the repair of ${count(refused, "document")}; first run ${command}`;
    return { pass, obstacle: refused > 0 ? obstacle : undefined };
  }

  async #execute(journalPath: string, planFile: PlanFile | undefined): Promise<Pass> {
    const { signal, onProgress } = this.options;
    const pass = this.#createPass({ writes: true });
    const writer = new Writer(this.target, { onWarning: this.settings.onWarning });
    const journal = await Journal.open(journalPath, this.target.reader.namespace);
    // Under a `rate`, a batch holds the writes of a quarter of a second, and waits until the last batch's time is over.
    const batchSize = Math.min(DOCUMENTS_PER_BATCH, Math.ceil(this.#rate / 4));
    let earliestStart = 0;
    const writeBatch = async (writes: readonly PlannedWrite[]) => {
      const delay = earliestStart - performance.now();
      if (writes.length > 0 && delay > 0) await sleep(delay, undefined, { signal }).catch(() => {});
      signal?.throwIfAborted();
      if (writes.length > 0) earliestStart = performance.now() + (1000 * writes.length) / this.#rate;
      await pass.writeBatch(writes, journal, writer);
      onProgress?.({ invalid: pass.report.invalid, mended: pass.mended });
    };
    // The server writes one batch while we read and plan the next.
    let writing = Promise.resolve();
    try {
      for await (const batch of this.scanner.findInvalid(this.#filter, batchSize)) {
        const writes = await pass.planBatch(batch);
        await planFile?.add(writes);
        await writing;
        writing = writeBatch(writes);
        writing.catch(() => {});
      }
      await writing;
      return pass;
    } finally {
      await writing.catch(() => {});
      await journal.close();
    }
  }

  #createComputedFixes(): ComputedFixes | undefined {
    const { computeRules } = this.#given;
    return computeRules.length > 0 ? new ComputedFixes(this.target.reader, this.#privacy, computeRules) : undefined;
  }

  #createPass({ writes }: { writes: boolean }): Pass {
    const { target, scanner } = this;
    const { validator, check } = scanner;
    const { guess, force, partial = false } = this.options;
    const context: PassContext = {
      scanner,
      fixing: { validator, check, given: this.#given, computed: this.#createComputedFixes(), guess },
      limits: new RepairLimits(target.reader, target.traits, { force, writes }),
      shardKey: getKnownShardKey(target),
      partial,
      predictRefusals: (plans) => this.#predictRefusals(plans),
    };
    const createChoices = this.settings.findsChoices ? () => new ChoiceFinder(context.shardKey) : undefined;
    return new Pass(context, new RepairReport(this.#privacy, validator, this.#filter, this.#given, createChoices));
  }

  /** For each plan, whether the stored validator would refuse its write. */
  async #predictRefusals(plans: readonly FixPlan[]): Promise<boolean[]> {
    if (!this.#enforced) return plans.map(() => false);
    const violationsAfter = await this.#enforced.check(plans.map(({ after }) => after));
    const refusals = violationsAfter.map((violations) => violations.length > 0);
    if (!refusals.includes(true) || this.target.stored.level !== "moderate") return refusals;
    // Under `moderate`, the server does not check a document that it finds invalid already.
    const violationsBefore = await this.#enforced.check(plans.map(({ before }) => before));
    return refusals.map((isRefused, index) => isRefused && !violationsBefore[index]?.length);
  }

  #buildResult(pass: Pass, counted: number, privilegeWarnings: readonly string[], obstacle?: string): RepairResult {
    const { report, context, mended, remaining } = pass;
    const { invalid } = report;
    const warnings = [...privilegeWarnings, ...context.limits.warnings()];
    if (obstacle) warnings.push(obstacle);
    if (invalid > 0)
      for (const rule of this.#given.listUnusedRules(this.#privacy))
        warnings.push(`${rule} found no issue that it could act on`);
    warnings.push(...(context.fixing.computed?.listWarnings() ?? []), ...report.listWarnings());
    const result: RepairResult = {
      total: Math.max(counted, invalid),
      invalid,
      mended,
      remaining,
      executed: this.options.execute ?? false,
      groups: report.listGroups(),
      refused: report.listRefusals(),
      warnings,
    };
    if (context.partial) result.partlyMended = pass.partlyMended;
    return result;
  }
}

async function createRepair(collection: unknown, options: RepairOptions, settings: RunSettings): Promise<Repair> {
  checkOptions(options);
  options.signal?.throwIfAborted();
  const target = await openTarget(collection, "repairCollection");
  const validator =
    options.validator === undefined ? target.stored.validator : await validatorFor(target.reader, options);
  return new Repair(target, new Scanner(target, validator), options, settings);
}

/** @internal */
export async function runRepair(
  collection: unknown,
  options: RepairOptions,
  settings: RunSettings,
): Promise<RepairResult> {
  return (await createRepair(collection, options, settings)).run();
}

/**
 * Writes nothing, and throws where the validator, the stored one or a missing privilege would stop this repair. That
 * lets several collections be checked before the first of them is written.
 * @internal
 */
export async function checkRepair(collection: unknown, options: RepairOptions): Promise<void> {
  await (await createRepair(collection, options, { onWarning() {} })).check();
}

/**
 * Whether a typed validator refuses any stored document.
 * @internal
 */
export async function hasInvalidDocument(collection: unknown, validator: Document): Promise<boolean> {
  const scanner = new Scanner(await openTarget(collection, "repair"), validator);
  for await (const batch of scanner.findInvalid({}, 100)) if (batch.length > 0) return true;
  return false;
}

/**
 * Mends the stored documents that a validator refuses. It is a dry run unless `execute` is set. A document is written
 * only if all its faults are mended (unless `partial` is set), only while its old values are still there, and only
 * once the journal has them.
 */
export function repairCollection<Schema extends Document = Document>(
  collection: Collection<Schema> | AnyCollection,
  options: RepairOptions = {},
): Promise<RepairResult> {
  return runRepair(collection, options, { onWarning: warnOnce });
}
