import { equalityKey } from "../mongo/bson/equality.js";
import { decrypts } from "../mongo/server/auto-encryption.js";
import type { CollectionRules } from "../mongo/server/collection-rules.js";
import type { Reader } from "../mongo/server/reader.js";
import { freshRules, recentRules } from "../mongo/server/rules-cache.js";
import { withDoubt } from "./doubt.js";
import { judge } from "./judge.js";
import type { Settings } from "./options.js";
import type { PendingRefusal } from "./pending-refusal.js";
import { noteOn } from "./reason.js";
import { findStopper } from "./rebuild/half-applied.js";
import { findRefusedOutput } from "./rebuild/pipeline-output.js";
import {
  type CollectionContext,
  checkRebuilt,
  type RebuiltDocument,
  rebuildInsert,
  rulesOf,
} from "./rebuild/rebuild.js";
import { refusedUpdate } from "./rebuild/refused-update.js";
import { contextBefore, contextInSnapshot, hasSnapshots, refusedId } from "./rebuild/replay.js";
import { hasTwins, refusedTwin } from "./rebuild/twins.js";
import type { CallContext } from "./write.js";

const judgesAlike = (left: CollectionContext, right: CollectionContext) =>
  rulesOf(left) === rulesOf(right) && equalityKey(left.rules.collation) === equalityKey(right.rules.collation);

const CONCURRENT_READS = 4;
const REFUSALS_PER_STEP = 1000;

/** The first look may use a remembered validator, and the last one reads a snapshot where there is one. */
type Look = "remembered" | "fresh" | "last";

async function rebuild(
  one: PendingRefusal,
  context: CollectionContext,
  look: Look,
): Promise<RebuiltDocument | undefined> {
  const { refusal } = one;
  const { write, errInfo } = refusal;
  const knownId = errInfo?.failingDocumentId;
  if (write?.kind === "pipeline") return findRefusedOutput(write, context, knownId);
  if (write?.kind !== "update") return undefined;
  if (context.isSharded && knownId !== undefined && !decrypts(context.reader.db))
    one.hasTwins ??= await hasTwins(context.reader, knownId);
  const met =
    look === "last" && hasSnapshots(refusal, context)
      ? await contextInSnapshot(refusal, context)
      : await contextBefore(refusal, context, refusedId(refusal, context));
  if (one.hasTwins) return refusedTwin(write, met, knownId, one.report);
  return write.multi && knownId === undefined ? findStopper(write, met) : refusedUpdate(write, met, knownId);
}

/** Explains the refusals of one call in one collection. What it finds goes into them at once, as time may run out. */
export class RefusalExplainer {
  context: CollectionContext | undefined;

  constructor(
    private readonly reader: Reader,
    private readonly pending: readonly PendingRefusal[],
    private readonly callContext: CallContext,
    private readonly settings: Settings,
  ) {}

  async run(): Promise<void> {
    const refusedAt = performance.now();
    const hasWitness = this.pending.every(({ report }) => report.violations.length > 0);
    const recent = hasWitness ? await recentRules(this.reader) : undefined;
    if (recent) await this.#look("remembered", this.#open(), recent);
    if (!recent || this.#open().length > 0)
      await this.#look("fresh", this.#open(), await freshRules(this.reader, refusedAt));
    const open = this.#open();
    const unsettled = [...open, ...this.pending.filter(({ isProvisional }) => isProvisional)];
    if (unsettled.length === 0 || !this.context) return;
    for (const one of unsettled.filter(({ refusal }) => refusal.write?.kind !== "insert")) {
      one.rebuilt = undefined;
      one.checked = undefined;
    }
    await this.#look("last", unsettled, open.length > 0 ? await freshRules(this.reader) : this.context.rules);
  }

  #open(): PendingRefusal[] {
    return this.pending.filter(({ failure, refusal }) => failure === undefined && refusal.write);
  }

  async #look(look: Look, pending: readonly PendingRefusal[], rules: CollectionRules | undefined): Promise<void> {
    const context = rules && { ...this.callContext, reader: this.reader, rules, maxIssues: this.settings.maxIssues };
    if (!context || !this.context || !judgesAlike(context, this.context))
      for (const one of pending) one.checked = undefined;
    this.context = context;
    if (!context) {
      for (const one of pending) one.obstacle = "the collection no longer exists";
      return;
    }
    for (let start = 0; start < pending.length; start += REFUSALS_PER_STEP) {
      const step = pending.slice(start, start + REFUSALS_PER_STEP);
      await this.#rebuildAll(step, context, look);
      const ready = step.filter(({ rebuilt }) => rebuilt);
      const unchecked = ready.filter(({ checked }) => !checked);
      const allRebuilt = unchecked.map(({ rebuilt, report }) => ({ ...(rebuilt as RebuiltDocument), report }));
      const results = await checkRebuilt(allRebuilt, context);
      for (const [position, one] of unchecked.entries()) one.checked = results[position];
      await judge(ready, context, look === "remembered", this.settings);
    }
  }

  async #rebuildAll(pending: readonly PendingRefusal[], context: CollectionContext, look: Look): Promise<void> {
    const queue = pending.filter(({ rebuilt }) => !rebuilt).values();
    // The reads stop early, to leave time for checking the documents that they have found.
    const stopAt = performance.now() + this.reader.deadline.remainingMS() * 0.8;
    const work = async () => {
      for (const one of queue) {
        const { write, errInfo } = one.refusal;
        let obstacle = "timeoutMS ran out";
        try {
          if (performance.now() < stopAt) {
            one.rebuilt =
              write?.kind === "insert"
                ? rebuildInsert(write, context, errInfo?.failingDocumentId)
                : await rebuild(one, context, look);
            obstacle = withDoubt("no stored document leads to this refusal", one.refusal, context);
          }
        } catch (error) {
          obstacle = withDoubt(noteOn(error, this.settings.privacy), one.refusal, context);
        }
        // Why a snapshot is of no use says less than what the look before it found.
        if (!one.rebuilt && (look !== "last" || !one.obstacle)) one.obstacle = obstacle;
      }
    };
    await Promise.all(Array.from({ length: Math.min(CONCURRENT_READS, pending.length) }, work));
  }
}
