import { setTimeout as sleep } from "node:timers/promises";
import type { Collection, Document } from "mongodb";
import { Privacy } from "../../messages/privacy/privacy.js";
import { count } from "../../messages/wording/phrases.js";
import { identityKey } from "../../mongo/bson/equality.js";
import type { AnyCollection } from "../../mongo/server/handles.js";
import { lackedAmong, lacking } from "../../mongo/server/privileges.js";
import { readLimit } from "../../util/read-limit.js";
import { warnOnce } from "../../util/warn-once.js";
import { mergeOptions } from "../../wrapper/options.js";
import { validatorFor } from "../audit/audit-collection.js";
import { RepairLimits } from "../audit/repair-limits.js";
import { ComputedFixes } from "../fixes/computed.js";
import { GivenFixes } from "../fixes/given.js";
import type { FixPlan } from "../fixes/plan.js";
import { Journal } from "./journal.js";
import { checkOptions, type RepairOptions } from "./options.js";
import { type Mending, Pass } from "./pass.js";
import { PlanFile } from "./plan-file.js";
import { RepairReport } from "./report.js";
import type { RepairResult } from "./result.js";
import { InvalidScan } from "./scan.js";
import { knownShardKey, openTarget, type RepairTarget } from "./target.js";
import { Writer } from "./writer.js";

const DOCUMENTS_PER_BATCH = 1000;

class Repair {
  readonly #given: GivenFixes;
  readonly #privacy: Privacy;
  readonly #filter: Document;
  readonly #rate: number;
  /** The stored validator, where it would judge our writes. */
  readonly #gate: InvalidScan | undefined;
  /** It is another one than ours, and so may refuse a document that is mended. */
  readonly #isGated: boolean;

  constructor(
    private readonly target: RepairTarget,
    private readonly scan: InvalidScan,
    private readonly options: RepairOptions,
  ) {
    const { validator, level, action } = target.stored;
    const isEnforced = action !== "warn" && level !== "off" && Object.keys(validator).length > 0;
    this.#gate = isEnforced ? new InvalidScan(target, validator) : undefined;
    this.#isGated = isEnforced && identityKey(validator) !== identityKey(scan.validator);
    this.#given = new GivenFixes(options);
    this.#privacy = new Privacy(mergeOptions(target.wrappedWith, options));
    this.#filter = options.filter ?? {};
    this.#rate = readLimit("rate", options.rate, Number.POSITIVE_INFINITY, 1);
  }

  async run(onWarning: (text: string) => void): Promise<RepairResult> {
    await this.#newComputations()?.checkSyntax();
    const planFile = this.options.plan === undefined ? undefined : await PlanFile.open(this.options.plan);
    try {
      return await this.#run(planFile, onWarning);
    } finally {
      await planFile?.close();
    }
  }

  async #run(planFile: PlanFile | undefined, onWarning: (text: string) => void): Promise<RepairResult> {
    const { execute = false, journal } = this.options;
    const warnings = await this.#privilegeWarnings();
    if (execute) for (const warning of warnings) onWarning(warning);
    const counting = this.scan.count(this.#filter);
    counting.catch(() => {});
    const dry = !execute || this.#isGated ? await this.#dryRun(execute ? undefined : planFile) : undefined;
    if (dry?.obstacle && execute) throw new Error(`mongo-why: nothing was written: ${dry.obstacle}`);
    const { report, mended, remaining, partlyMended, tools } =
      dry && !execute ? dry.pass : await this.#execute(journal as string, planFile, onWarning);
    warnings.push(...tools.limits.warnings());
    if (dry?.obstacle) warnings.push(dry.obstacle);
    if (report.invalid > 0)
      warnings.push(...this.#given.unused().map((label) => `${label} found no issue that it could act on`));
    warnings.push(...(tools.means.computed?.warnings() ?? []), ...report.warnings());
    const { invalid } = report;
    return {
      total: Math.max(await counting, invalid),
      invalid,
      mended,
      remaining,
      ...(this.options.partial && { partlyMended }),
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

  #newComputations(): ComputedFixes | undefined {
    const { computations } = this.#given;
    return computations.length > 0 ? new ComputedFixes(this.target.reader, this.#privacy, computations) : undefined;
  }

  #newPass({ writes }: { writes: boolean }): Pass {
    const { validator, check } = this.scan;
    const means = {
      validator,
      check,
      given: this.#given,
      computed: this.#newComputations(),
      guess: this.options.guess,
    };
    const limits = new RepairLimits(this.target.reader, this.target.traits, { force: this.options.force, writes });
    const tools = {
      scan: this.scan,
      means,
      limits,
      shardKey: knownShardKey(this.target),
      partial: this.options.partial === true,
      refusedByStored: (plans: readonly FixPlan[]) => this.#refusedByStored(plans),
    };
    return new Pass(tools, new RepairReport(this.#privacy, validator, this.#filter, this.#given));
  }

  async #refusedByStored(plans: readonly FixPlan[]): Promise<boolean[]> {
    const breaks = async (documents: Document[]) =>
      (await this.#gate?.check(documents))?.map((found) => found.length > 0) ?? [];
    const refused = await breaks(plans.map(({ after }) => after));
    if (!refused.includes(true) || this.target.stored.level !== "moderate") return refused;
    // Under `moderate`, the server does not check a document that it finds invalid already.
    const wasInvalid = await breaks(plans.map(({ before }) => before));
    return refused.map((isRefused, index) => isRefused && !wasInvalid[index]);
  }

  async #dryRun(planFile: PlanFile | undefined): Promise<{ pass: Pass; obstacle?: string }> {
    const { signal, onProgress, execute } = this.options;
    const pass = this.#newPass({ writes: false });
    let refused = 0;
    for await (const batch of this.scan.invalid(this.#filter, DOCUMENTS_PER_BATCH)) {
      signal?.throwIfAborted();
      const mendings = await pass.plan(batch);
      pass.count(mendings);
      await planFile?.add(mendings);
      const plans = this.#isGated ? mendings.map(({ plan }) => plan) : [];
      refused += (await this.#refusedByStored(plans)).filter(Boolean).length;
      if (!execute) onProgress?.({ invalid: pass.report.invalid, mended: pass.mended });
    }
    const opening = `mongo-why apply ${this.target.reader.namespace} --schema FILE --action warn`;
    const obstacle = `the stored validator would refuse the repair of ${count(refused, "document")}; first run ${opening}`;
    return { pass, obstacle: refused > 0 ? obstacle : undefined };
  }

  async #execute(path: string, planFile: PlanFile | undefined, onWarning: (text: string) => void): Promise<Pass> {
    const { signal, onProgress } = this.options;
    const pass = this.#newPass({ writes: true });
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
        await planFile?.add(mendings);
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
 * only if all its faults are mended (unless `partial` is set), only while its old values are still there, and only once the journal has them.
 */
export function repairCollection<Schema extends Document = Document>(
  collection: Collection<Schema> | AnyCollection,
  options: RepairOptions = {},
): Promise<RepairResult> {
  return repairWith(collection, options, warnOnce);
}
