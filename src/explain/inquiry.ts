import { equalityKey } from "../bson/equality.js";
import type { CollectionRules } from "../server/collection-rules.js";
import type { Reader } from "../server/reader.js";
import { freshRules, recentRules } from "../server/rules-cache.js";
import { type Candidate, checkCandidates, insertCandidate, rulesOf, type Scene } from "./candidate.js";
import type { Case } from "./case.js";
import { withDoubt } from "./doubt.js";
import { findStopper } from "./half-applied.js";
import { judge } from "./judge.js";
import type { Settings } from "./options.js";
import { findRefusedOutput } from "./pipeline-output.js";
import { noteOn } from "./reason.js";
import { refusedUpdate } from "./refused-update.js";
import { hasSnapshots, refusedId, sceneBefore, sceneInSnapshot } from "./replay.js";
import type { Circumstances, Refusal } from "./write.js";

const judgesAlike = (left: Scene, right: Scene) =>
  rulesOf(left) === rulesOf(right) && equalityKey(left.rules.collation) === equalityKey(right.rules.collation);

const CONCURRENT_READS = 4;
const CASES_PER_STEP = 1000;

/** The first look may use a remembered validator, and the last one reads a snapshot where there is one. */
type Look = "remembered" | "fresh" | "last";

async function rebuild(refusal: Refusal, scene: Scene, look: Look): Promise<Candidate | undefined> {
  const { write, errInfo } = refusal;
  const knownId = errInfo?.failingDocumentId;
  if (write?.kind === "pipeline") return findRefusedOutput(write, scene, knownId);
  if (write?.kind !== "update") return undefined;
  const met =
    look === "last" && hasSnapshots(refusal, scene)
      ? await sceneInSnapshot(refusal, scene)
      : await sceneBefore(refusal, scene, refusedId(refusal, scene));
  return write.multi && knownId === undefined ? findStopper(write, met) : refusedUpdate(write, met, knownId);
}

/** Explains the refusals of one call in one collection. What it finds goes into the cases at once, as time may run out. */
export class Inquiry {
  scene: Scene | undefined;

  constructor(
    private readonly reader: Reader,
    private readonly cases: readonly Case[],
    private readonly circumstances: Circumstances,
    private readonly settings: Settings,
  ) {}

  async run(): Promise<void> {
    const refusedAt = performance.now();
    const hasWitness = this.cases.every(({ account }) => account.violations.length > 0);
    const recent = hasWitness ? await recentRules(this.reader) : undefined;
    if (recent) await this.#look("remembered", this.#open(), recent);
    if (!recent || this.#open().length > 0)
      await this.#look("fresh", this.#open(), await freshRules(this.reader, refusedAt));
    const open = this.#open();
    const unsettled = [...open, ...this.cases.filter(({ isProvisional }) => isProvisional)];
    if (unsettled.length === 0 || !this.scene) return;
    for (const one of unsettled.filter(({ refusal }) => refusal.write?.kind !== "insert")) {
      one.candidate = undefined;
      one.checked = undefined;
    }
    await this.#look("last", unsettled, open.length > 0 ? await freshRules(this.reader) : this.scene.rules);
  }

  #open(): Case[] {
    return this.cases.filter(({ failure, refusal }) => failure === undefined && refusal.write);
  }

  async #look(look: Look, cases: readonly Case[], rules: CollectionRules | undefined): Promise<void> {
    const scene = rules && { ...this.circumstances, reader: this.reader, rules, maxIssues: this.settings.maxIssues };
    if (!scene || !this.scene || !judgesAlike(scene, this.scene)) for (const one of cases) one.checked = undefined;
    this.scene = scene;
    if (!scene) {
      for (const one of cases) one.obstacle = "the collection no longer exists";
      return;
    }
    for (let start = 0; start < cases.length; start += CASES_PER_STEP) {
      const step = cases.slice(start, start + CASES_PER_STEP);
      await this.#rebuildAll(step, scene, look);
      const ready = step.filter(({ candidate }) => candidate);
      const unchecked = ready.filter(({ checked }) => !checked);
      const candidates = unchecked.map(({ candidate, account }) => ({ ...(candidate as Candidate), account }));
      const results = await checkCandidates(candidates, scene);
      for (const [position, one] of unchecked.entries()) one.checked = results[position];
      await judge(ready, scene, look === "remembered", this.settings);
    }
  }

  async #rebuildAll(cases: readonly Case[], scene: Scene, look: Look): Promise<void> {
    const queue = cases.filter(({ candidate }) => !candidate).values();
    // The reads stop early, to leave time for checking the documents that they have found.
    const stopAt = performance.now() + this.reader.deadline.remainingMS() * 0.8;
    const work = async () => {
      for (const one of queue) {
        const { write, errInfo } = one.refusal;
        let obstacle = "timeoutMS ran out";
        try {
          if (performance.now() < stopAt) {
            one.candidate =
              write?.kind === "insert"
                ? insertCandidate(write, scene, errInfo?.failingDocumentId)
                : await rebuild(one.refusal, scene, look);
            obstacle = withDoubt("no stored document leads to this refusal", one.refusal, scene);
          }
        } catch (error) {
          obstacle = withDoubt(noteOn(error, this.settings.privacy), one.refusal, scene);
        }
        // Why a snapshot is of no use says less than what the look before it found.
        if (!one.candidate && (look !== "last" || !one.obstacle)) one.obstacle = obstacle;
      }
    };
    await Promise.all(Array.from({ length: Math.min(CONCURRENT_READS, cases.length) }, work));
  }
}
