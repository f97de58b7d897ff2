import type { Document } from "mongodb";
import { byteSize, MAX_BYTES } from "../../mongo/bson/typed.js";
import type { RepairLimits } from "../audit/repair-limits.js";
import { type FixContext, type FixPlan, isMended, planFixes, planGuesses, planPartialFixes } from "../fixes/plan.js";
import { listChanges } from "./changes.js";
import { holdsValues, type JournalEntry, type StoredDocument } from "./entry.js";
import { createGuardedWrite, fitsCommand, type GuardedWrite, holdsMisreadText } from "./guarded-write.js";
import { createMarks, relocateChanges } from "./item-marks.js";
import type { Journal } from "./journal.js";
import type { RepairReport } from "./report.js";
import type { CheckedDocument, Scanner } from "./scan.js";
import type { Writer } from "./writer.js";

/** A document that changes this often between our read and our write is left for another run. */
const MOST_ATTEMPTS = 10;

const NOT_UNDOABLE = "a value that would change is too large or deep, or could not be put back byte for byte";

const STAYS_REFUSED =
  "the stored validator refuses a write that leaves a document invalid; to write some fixes only, first apply the validator that you repair towards, with --level moderate";

/** One document's fixes, as the write for the server and as the entry for the journal. */
export interface PlannedWrite {
  readonly plan: FixPlan;
  readonly write: GuardedWrite;
  readonly entry: JournalEntry;
}

/** A write that we cannot see in its document. `current` is the document as it is now, unless it is gone. */
interface MissedWrite {
  readonly entry: JournalEntry;
  readonly current: StoredDocument | undefined;
  readonly refusal: string | undefined;
}

/** Gives `undefined` for fixes that cannot be sent, or could not be undone. */
function prepareWrite(stored: StoredDocument, plan: FixPlan, shardKey: readonly string[]): PlannedWrite | undefined {
  const changes = listChanges(stored, plan.after);
  if (!changes) return undefined;
  const inputNames = new Set(plan.fixes.flatMap(({ inputs = [] }) => inputs.map(([name]) => name as string)));
  const write = createGuardedWrite(stored, changes, shardKey, [...inputNames]);
  if (!fitsCommand(write) || holdsMisreadText(write, stored)) return undefined;
  if (stored.bytes.length + write.valueBytes > MAX_BYTES && byteSize(plan.after) > MAX_BYTES) return undefined;
  return { plan, write, entry: { _id: write._id, key: write.key, changes, marks: createMarks(plan.after, changes) } };
}

function isWritten(entry: JournalEntry, { document }: StoredDocument): boolean {
  const changes = relocateChanges(document, entry);
  return changes !== undefined && holdsValues(document, changes, "after");
}

export interface PassContext {
  readonly scanner: Scanner;
  readonly fixing: FixContext;
  readonly limits: RepairLimits;
  readonly shardKey: readonly string[];
  readonly partial: boolean;
  /** For each plan, whether the stored validator would refuse its write. */
  predictRefusals(plans: readonly FixPlan[]): Promise<boolean[]>;
}

/** One pass over the invalid documents. It plans each batch, and in a real run then writes the batch. */
export class Pass {
  mended = 0;
  remaining = 0;
  partlyMended = 0;

  constructor(
    readonly context: PassContext,
    readonly report: RepairReport,
  ) {}

  /** Plans the writes for a batch of the scan, and adds its documents to the report. */
  async planBatch(batch: readonly CheckedDocument[]): Promise<PlannedWrite[]> {
    const { fixing } = this.context;
    const plans = await this.#planFixes(batch);
    // The report tells what the option `guess` would add.
    const guessedByDocument = await planGuesses(plans, fixing);
    const writes = await this.#prepareWrites(batch, plans);
    const documentsToWrite = new Set(writes.map(({ plan }) => plan.before));
    for (const [index, plan] of plans.entries()) {
      const isWaiting = !isMended(plan) && !documentsToWrite.has(plan.before);
      this.report.add(batch[index]?.violations ?? [], plan, { isWaiting, guessed: guessedByDocument.get(plan.before) });
    }
    await this.report.tryRemovals(fixing.check);
    return writes;
  }

  /** `changedDocuments` is higher than the number of writes where the server has made more than we could see. */
  countWritten(writes: readonly PlannedWrite[], changedDocuments = writes.length): void {
    const partly = writes.filter(({ plan }) => !isMended(plan)).length;
    this.mended += changedDocuments - partly;
    this.partlyMended += partly;
    this.remaining += partly;
  }

  /** Makes the writes. A document that has changed meanwhile is checked and planned again. */
  async writeBatch(planned: readonly PlannedWrite[], journal: Journal, writer: Writer): Promise<void> {
    let writes = planned;
    for (let attempt = 1; writes.length > 0; attempt++) {
      const missed = await this.#writeOnce(writes, journal, writer, attempt > 1);
      const changed: StoredDocument[] = [];
      for (const { entry, current, refusal } of missed) {
        if (!current) continue;
        if (refusal) this.#leaveInvalid(entry._id, refusal);
        else if (attempt >= MOST_ATTEMPTS) this.#leaveInvalid(entry._id, "it kept changing; run the repair again");
        else changed.push(current);
      }
      const checked = await this.context.scanner.checkStored(changed);
      const invalid = checked.filter(({ violations }) => violations.length > 0);
      writes = await this.#prepareWrites(invalid, await this.#planFixes(invalid));
    }
  }

  /** Records the writes in the journal, sends them, counts those that were made, and returns the others. */
  async #writeOnce(
    writes: readonly PlannedWrite[],
    journal: Journal,
    writer: Writer,
    oneByOne: boolean,
  ): Promise<MissedWrite[]> {
    const entries = writes.map(({ entry }) => entry);
    await journal.recordEntries(entries);
    const { matched, refusals } = await writer.write(writes, oneByOne);

    const missed: MissedWrite[] = [];
    // The server tells only how many documents it has changed. If that is not all, a read shows which.
    if (matched !== writes.length) {
      const found = await writer.read(entries);
      for (const [index, { entry, write }] of writes.entries()) {
        const current = found[index]?.[0];
        const refusal = refusals.get(write);
        if (!current || refusal || !isWritten(entry, current)) missed.push({ entry, current, refusal });
      }
    }
    const seen = writes.length - missed.length;
    // If the server has made more writes than we see, some documents have changed again since, and we cannot tell which.
    const surelyUnwritten = matched > seen ? missed.filter(({ refusal }) => refusal) : missed;
    await journal.recordUnwritten(surelyUnwritten.map(({ entry }) => entry));
    const missedEntries = new Set(missed.map(({ entry }) => entry));
    const made = writes.filter(({ entry }) => !missedEntries.has(entry));
    this.countWritten(made, Math.max(matched, seen));
    return missed;
  }

  #planFixes(batch: readonly CheckedDocument[]): Promise<FixPlan[]> {
    const documents = batch.map(({ document }) => document);
    const violations = batch.map((checked) => checked.violations);
    return planFixes(documents, violations, this.context.fixing);
  }

  /** With the option `partial`: for each document that stays invalid, the fixes that can be written all the same. */
  async #planPartialWrites(plans: readonly FixPlan[]): Promise<Map<Document, FixPlan>> {
    const writable = new Map<Document, FixPlan>();
    if (!this.context.partial) return writable;
    const incomplete = plans.filter((plan) => plan.fixes.length > 0 && !isMended(plan));
    const partialPlans = await planPartialFixes(incomplete, this.context.fixing);
    const isRefused = await this.context.predictRefusals(partialPlans);
    for (const [index, plan] of partialPlans.entries()) {
      if (isRefused[index]) this.report.addRefusal(plan.before._id, STAYS_REFUSED);
      else writable.set(plan.before, plan);
    }
    return writable;
  }

  /** The writes that are safe to make. Every other document of the batch is counted as remaining. */
  async #prepareWrites(batch: readonly CheckedDocument[], plans: readonly FixPlan[]): Promise<PlannedWrite[]> {
    const writes: PlannedWrite[] = [];
    const partialPlans = await this.#planPartialWrites(plans);
    for (const [index, fullPlan] of plans.entries()) {
      const plan = isMended(fullPlan) ? fullPlan : partialPlans.get(fullPlan.before);
      if (!plan) {
        this.remaining++;
        continue;
      }
      const write = prepareWrite(batch[index] as CheckedDocument, plan, this.context.shardKey);
      if (write) writes.push(write);
      else this.#leaveInvalid(plan.before._id, NOT_UNDOABLE);
    }
    const obstacles = await this.context.limits.findObstacles(writes.map(({ plan }) => plan));
    for (const [index, obstacle] of obstacles.entries())
      if (obstacle) this.#leaveInvalid(writes[index]?.entry._id, obstacle);
    return writes.filter((_, index) => !obstacles[index]);
  }

  #leaveInvalid(id: unknown, reason: string): void {
    this.remaining++;
    this.report.addRefusal(id, reason);
  }
}
