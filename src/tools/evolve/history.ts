import type { Db, Document } from "mongodb";
import { getMajorityConcern, LATEST_ON_PRIMARY } from "../../mongo/server/job-options.js";
import { type AppliedRules, areSame, backupText, fromBackupText } from "./rules.js";

// Stored data, described in docs/stored-formats.md: every later release has to read this format.

export const HISTORY_COLLECTION = "mongo_why_history";
const FORMAT = 1;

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

/** The recorded changes of one collection. A record is written before its change, so that none is made without one. */
export class History {
  constructor(
    private readonly db: Db,
    private readonly collection: string,
  ) {}

  get #records() {
    return this.db.collection<{ _id: string } & Document>(HISTORY_COLLECTION);
  }

  get #durably() {
    return { writeConcern: getMajorityConcern(this.db) };
  }

  #id(revision: number) {
    return { _id: `${this.collection}/${revision}` };
  }

  /** The oldest first. */
  async list(): Promise<Revision[]> {
    const records = await this.#records.find({ collection: this.collection }, PLAINLY).toArray();
    return records.map(revisionOf).sort((left, right) => left.revision - right.revision);
  }

  /** Decides, by what the collection has now, what became of a change that was never answered. Gives the last revision. */
  async settle(current: AppliedRules | undefined): Promise<number> {
    const last = (await this.list()).at(-1);
    if (!last?.unconfirmed) return last?.revision ?? 0;
    if (areSame(last, current)) await this.confirm(last.revision);
    if (!areSame(last.replaced ?? undefined, current)) return last.revision;
    await this.withdraw(last.revision);
    return last.revision - 1;
  }

  /** Records a change that is about to be made, and gives its revision. */
  async announce(current: AppliedRules | undefined, next: AppliedRules): Promise<number> {
    const revision = (await this.settle(current)) + 1;
    // The rules are kept as text, because a server before 5.0 stores no name that starts with `$`.
    const [rules, replaced] = [backupText(next), current ? backupText(current) : null];
    const record = {
      format: FORMAT,
      collection: this.collection,
      revision,
      appliedAt: new Date(),
      rules,
      replaced,
      unconfirmed: true,
    };
    await this.#records.insertOne({ ...this.#id(revision), ...record }, this.#durably);
    return revision;
  }

  async confirm(revision: number): Promise<void> {
    await this.#records.updateOne(this.#id(revision), { $unset: { unconfirmed: "" } }, this.#durably);
  }

  async withdraw(revision: number): Promise<void> {
    await this.#records.deleteOne({ ...this.#id(revision), unconfirmed: true }, this.#durably);
  }
}
