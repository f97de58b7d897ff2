import type { Document } from "mongodb";
import { equalityKey } from "../bson/equality.js";
import type { Failure } from "../render/explanation.js";
import type { CollectionRules } from "../server/collection-rules.js";
import type { Reader } from "../server/reader.js";
import { freshRules, recentRules } from "../server/rules-cache.js";
import { reasonOf } from "../server/server-error.js";
import { agreement } from "./agreement.js";
import {
  type Candidate,
  type Checked,
  checkCandidates,
  findingOf,
  insertCandidate,
  rulesOf,
  type Scene,
} from "./candidate.js";
import { type Account, readErrInfo } from "./err-info.js";
import { type Finding, findingFromAccount, toFailure } from "./finding.js";
import { findStopper } from "./half-applied.js";
import type { Settings } from "./options.js";
import { findRefusedOutput } from "./pipeline-output.js";
import { refusedUpdate } from "./refused-update.js";
import type { Circumstances, Refusal } from "./write.js";

/** One refusal while it is being explained. */
export class Case {
  readonly account: Account;
  candidate: Candidate | undefined;
  /** The candidate, checked. It is kept for as long as neither it nor the validator changes. */
  checked: Checked | undefined;
  /** The best that is known. `null` clears a refusal that was only suspected. */
  failure: Failure | null | undefined;
  /** Why there is no `failure` yet. */
  obstacle: string | undefined;
  /** Why `lookAhead` has not checked all that it was asked to. */
  lookAheadGap: string | undefined;

  constructor(readonly refusal: Refusal) {
    this.account = readErrInfo(refusal.errInfo);
  }

  /** The failure, from `errInfo` alone where nothing better was found. */
  conclude(
    settings: Settings,
    validator: Document | undefined,
    interruption = "the write is not known",
  ): Failure | undefined {
    if (this.failure !== undefined || this.refusal.suspected) return this.failure ?? undefined;
    const finding = findingFromAccount(this.refusal, this.account, this.obstacle ?? interruption, validator);
    const { write } = this.refusal;
    const documentId = finding.documentId ?? (write?.kind === "insert" ? write.document._id : undefined);
    return toFailure({ ...finding, documentId }, this.refusal, settings);
  }
}

const judgesAlike = (left: Scene, right: Scene) =>
  rulesOf(left) === rulesOf(right) && equalityKey(left.rules.collation) === equalityKey(right.rules.collation);

const CONCURRENT_READS = 4;
const CASES_PER_STEP = 1000;

function rebuild({ write, errInfo }: Refusal, scene: Scene): Promise<Candidate | undefined> | undefined {
  const knownId = errInfo?.failingDocumentId;
  if (write?.kind === "pipeline") return findRefusedOutput(write, scene, knownId);
  if (write?.kind !== "update") return undefined;
  return write.multi && knownId === undefined ? findStopper(write, scene) : refusedUpdate(write, scene, knownId);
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
    if (recent) await this.#round(recent, "recent");
    if (this.#open().length === 0 && recent) return;
    await this.#round(await freshRules(this.reader, refusedAt), "fresh");
    if (this.#open().length === 0 || !this.scene) return;
    for (const open of this.#open().filter(({ refusal }) => refusal.write?.kind !== "insert")) {
      open.candidate = undefined;
      open.checked = undefined;
    }
    await this.#round(await freshRules(this.reader), "fresh");
  }

  #open(): Case[] {
    return this.cases.filter(({ failure, refusal }) => failure === undefined && refusal.write);
  }

  async #round(rules: CollectionRules | undefined, age: "recent" | "fresh"): Promise<void> {
    const open = this.#open();
    for (const one of open) one.obstacle = rules ? undefined : this.#difference("the collection no longer exists");
    const scene = rules && { ...this.circumstances, reader: this.reader, rules, maxIssues: this.settings.maxIssues };
    if (!scene || !this.scene || !judgesAlike(scene, this.scene)) for (const one of open) one.checked = undefined;
    this.scene = scene;
    for (let start = 0; scene && start < open.length; start += CASES_PER_STEP) {
      const step = open.slice(start, start + CASES_PER_STEP);
      await this.#rebuildAll(step, scene);
      const ready = step.filter(({ candidate }) => candidate);
      const unchecked = ready.filter(({ checked }) => !checked);
      const results = await checkCandidates(
        unchecked.map(({ candidate }) => candidate as Candidate),
        scene,
      );
      for (const [position, one] of unchecked.entries()) one.checked = results[position];
      for (const [position, one] of ready.entries()) {
        if (position % 16 === 15) this.reader.deadline.remainingMS();
        const finding = this.#judge(one, one.checked as Checked, scene, age);
        if (finding) one.failure = toFailure(finding, one.refusal, this.settings);
      }
    }
  }

  async #rebuildAll(cases: readonly Case[], scene: Scene): Promise<void> {
    const queue = cases.filter(({ candidate }) => !candidate).values();
    // The reads stop early, to leave time for checking the documents that they have found.
    const stopAt = performance.now() + this.reader.deadline.remainingMS() * 0.8;
    const work = async () => {
      for (const one of queue) {
        const { write, errInfo } = one.refusal;
        try {
          if (performance.now() > stopAt) one.obstacle = "timeoutMS ran out";
          else if (write?.kind === "insert") one.candidate = insertCandidate(write, scene, errInfo?.failingDocumentId);
          else one.candidate = await rebuild(one.refusal, scene);
          if (!one.candidate) one.obstacle ??= this.#difference("no stored document leads to this refusal");
        } catch (error) {
          one.obstacle = this.#difference(reasonOf(error));
        }
      }
    };
    await Promise.all(Array.from({ length: Math.min(CONCURRENT_READS, cases.length) }, work));
  }

  #difference(reason: string): string {
    return this.circumstances.inTransaction ? `${reason} (what the aborted transaction wrote cannot be read)` : reason;
  }

  #judge(one: Case, checked: Checked, scene: Scene, age: "recent" | "fresh"): Finding | undefined {
    const { account, refusal } = one;
    if (account.violations.length > 0) {
      const verdict = agreement(checked.violations, account);
      if (verdict === "exact" || (verdict === "compatible" && age === "fresh"))
        return findingOf(checked, scene, "confirmed");
      if (age === "fresh")
        one.obstacle = this.#difference("the document or the validator is no longer what the server saw");
      return undefined;
    }
    if (checked.violations.length === 0) {
      if (refusal.suspected) one.failure = null;
      one.obstacle = this.#difference("the document breaks no rule now, so it or the validator has changed");
      return undefined;
    }
    if (refusal.write?.kind === "insert") return findingOf(checked, scene, "confirmed");
    const note = checked.note ?? this.#difference("rebuilt from a later read, with no errInfo to check it against");
    return findingOf(checked, scene, "probable", note);
  }
}
