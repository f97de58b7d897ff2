import { setTimeout as sleep } from "node:timers/promises";
import type { Document } from "mongodb";
import { readCollectionRules } from "../../mongo/server/collection-rules.js";
import { getMajorityConcern, LATEST_ON_PRIMARY } from "../../mongo/server/job-options.js";
import type { Reader } from "../../mongo/server/reader.js";
import { type AppliedRules, areSame, backupText, fromBackupText, NO_RULES } from "./rules.js";

// Stored data, described in docs/stored-formats.md: every later release has to read this format.

export const HISTORY_COLLECTION = "mongo_why_history";
const FORMAT = 1;
const DUPLICATE_KEY = 11000;

/** While its change is under way, a process renews the date of its record this often. */
const RENEW_MS = 1000;
/** A record that has not been renewed for this long is taken to be of a process that died. */
const ABANDONED_MS = 5000;
const POLL_MS = 50;

/** One change of a collection's rules. */
export interface Revision extends AppliedRules {
  readonly revision: number;
  readonly appliedAt: Date;
  /** `null` where the collection was created. */
  readonly replaced: AppliedRules | null;
  /** The command was sent, and no answer came. */
  readonly unconfirmed?: true;
}

const PLAINLY = { ...LATEST_ON_PRIMARY, raw: false, promoteValues: true } as const;

function revisionOf({ format, revision, appliedAt, rules, replaced, unconfirmed }: Document): Revision {
  if (format !== FORMAT)
    throw new Error(`mongo-why: revision ${revision} has the format ${format}, which needs a later mongo-why`);
  return {
    revision,
    appliedAt,
    ...fromBackupText(rules),
    replaced: replaced === null ? null : fromBackupText(replaced),
    ...(unconfirmed && { unconfirmed }),
  };
}

/** The date of another machine's record may also be ahead of our clock. */
const isAbandoned = ({ appliedAt }: Revision) => Math.abs(Date.now() - appliedAt.getTime()) > ABANDONED_MS;

/** The record of a change that this process is making. */
export interface Claim {
  /** Keeps the record from counting as abandoned until the work has ended. */
  renewDuring<T>(work: () => Promise<T>): Promise<T>;
  /** Gives `false` where another process has taken the record away. */
  confirm(): Promise<boolean>;
  withdraw(): Promise<void>;
}

/**
 * The recorded changes of one collection. A record is written before its change, so that none is made without one.
 * Until it is confirmed, it is also a lock: only one process can insert a revision, and the others wait for it.
 */
export class History {
  constructor(private readonly reader: Reader) {}

  get #records() {
    return this.reader.db.collection<{ _id: string } & Document>(HISTORY_COLLECTION);
  }

  get #durably() {
    return { writeConcern: getMajorityConcern(this.reader.db) };
  }

  #id(revision: number) {
    return { _id: `${this.reader.collectionName}/${revision}` };
  }

  /** The oldest first. */
  async list(): Promise<Revision[]> {
    const records = await this.#records.find({ collection: this.reader.collectionName }, PLAINLY).toArray();
    return records.map(revisionOf).sort((left, right) => left.revision - right.revision);
  }

  /**
   * Decides, by what the collection has now, what became of an unconfirmed change. Gives the last revision, or `"busy"`
   * while another process may still be making that change.
   */
  async settle(): Promise<Revision | undefined | "busy"> {
    const last = (await this.list()).at(-1);
    if (!last?.unconfirmed) return last;
    const current = await readCollectionRules(this.reader);
    // With its date, the filter misses a record that has been renewed or replaced since it was read.
    const asRead = { ...this.#id(last.revision), appliedAt: last.appliedAt };
    if (areSame(last, current)) {
      await this.#confirm(asRead);
      return this.settle();
    }
    if (!isAbandoned(last)) return "busy";
    // A write may have created the collection that the change was to create.
    const wasNotMade = current ? areSame(last.replaced ?? NO_RULES, current) : last.replaced === null;
    if (!wasNotMade) return last;
    await this.#withdraw(asRead);
    return this.settle();
  }

  /** Waits until no other process is changing the collection, and gives the last revision. */
  async waitForOthers(): Promise<Revision | undefined> {
    for (;;) {
      const last = await this.settle();
      if (last !== "busy") return last;
      await sleep(POLL_MS);
    }
  }

  /** Records a change as the one after `last`. Gives nothing where another process has just taken that revision. */
  async claim(
    last: Revision | undefined,
    current: AppliedRules | undefined,
    next: AppliedRules,
  ): Promise<Claim | undefined> {
    const revision = (last?.revision ?? 0) + 1;
    // The rules are kept as text, because a server before 5.0 stores no name that starts with `$`.
    const own = { ...this.#id(revision), rules: backupText(next) };
    const record = {
      ...own,
      format: FORMAT,
      collection: this.reader.collectionName,
      revision,
      appliedAt: new Date(),
      replaced: current ? backupText(current) : null,
      unconfirmed: true,
    };
    try {
      await this.#records.insertOne(record, this.#durably);
    } catch (error) {
      if (Number((error as Document).code) === DUPLICATE_KEY) return undefined;
      throw error;
    }
    return {
      renewDuring: (work) => this.#renewDuring(own, work),
      confirm: () => this.#confirm(own),
      withdraw: () => this.#withdraw(own),
    };
  }

  async #renewDuring<T>(filter: Document, work: () => Promise<T>): Promise<T> {
    // A renewal that fails only lets the record look abandoned, which `confirm` then reports.
    const renew = () =>
      this.#records.updateOne({ ...filter, unconfirmed: true }, { $set: { appliedAt: new Date() } }).catch(() => {});
    const timer = setInterval(renew, RENEW_MS);
    try {
      return await work();
    } finally {
      clearInterval(timer);
    }
  }

  async #confirm(filter: Document): Promise<boolean> {
    const { matchedCount } = await this.#records.updateOne(filter, { $unset: { unconfirmed: "" } }, this.#durably);
    return Number(matchedCount) > 0;
  }

  async #withdraw(filter: Document): Promise<void> {
    await this.#records.deleteOne({ ...filter, unconfirmed: true }, this.#durably);
  }
}
