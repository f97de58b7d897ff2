import type { Document } from "mongodb";
import { identityKey } from "../../mongo/bson/compare.js";
import { TYPED } from "../../mongo/bson/typed.js";
import { getMajorityConcern, LATEST_ON_PRIMARY } from "../../mongo/server/job-options.js";
import { LOG_PADDING } from "../../mongo/server/quiet-log.js";
import { isLostConnection } from "../../mongo/server/server-error.js";
import { batchesWithin, groupBy } from "../../util/lists.js";
import { CHANGES_SHARD_KEY } from "../audit/repair-limits.js";
import { refusedByIndex } from "../audit/unique-keys.js";
import { type Identity, matchesShardKey, parseStored, type StoredDocument } from "./entry.js";
import type { GuardedWrite } from "./guarded-write.js";
import { buildStatement, groupByShape, type WriteGroup } from "./statements.js";
import type { RepairTarget } from "./target.js";

/** Options of a `find` that gives each document as its bytes. */
export const AS_BYTES = { ...TYPED, raw: true, ...LATEST_ON_PRIMARY } as const;

const COMMAND_BYTES = 8 * 1024 * 1024;
const SLOW_WRITE_MS = 10_000;
const STILL_WAITING = `a write has waited ${SLOW_WRITE_MS / 1000} seconds, perhaps for a majority of the members; wtimeoutMS in the URI sets a limit`;

export interface WriteReply {
  /** How many documents were changed. Those of a statement that failed halfway are not counted. */
  readonly matched: number;
  /** Why the server refused the writes that had a statement of their own. No reason quotes a value. */
  readonly refusals: ReadonlyMap<GuardedWrite, string>;
}

export interface WriterOptions {
  readonly bypassDocumentValidation?: true;
  onWarning(text: string): void;
}

function describeWriteError({ code, errmsg }: Document): string {
  if (Number(code) === 121) return "the stored validator refuses the result";
  if (Number(code) === 11000) return refusedByIndex(/ index: (\S+)/.exec(errmsg)?.[1] ?? "");
  if (/shard key/i.test(errmsg)) return CHANGES_SHARD_KEY;
  return `the server refuses the write with code ${code}`;
}

function splitIntoCommands(groups: readonly WriteGroup[]): WriteGroup[][] {
  const estimateBytes = (group: WriteGroup) =>
    group.reduce((sum, { valueBytes }) => sum + valueBytes, LOG_PADDING.length + group[0].expressionBytes);
  return batchesWithin(groups, COMMAND_BYTES, estimateBytes);
}

/** Makes guarded writes, and waits until a majority has them. */
export class Writer {
  constructor(
    private readonly target: RepairTarget,
    private readonly options: WriterOptions,
  ) {}

  /** `oneByOne` gives each write a statement of its own, so that its refusal stops no other write. */
  async write(planned: readonly { write: GuardedWrite }[], oneByOne: boolean): Promise<WriteReply> {
    const writes = planned.map(({ write }) => write);
    const allGroups = oneByOne ? writes.map((write): WriteGroup => [write]) : groupByShape(writes);
    const refusals = new Map<GuardedWrite, string>();
    let matched = 0;
    for (const groups of splitIntoCommands(allGroups)) {
      const { n, writeErrors = [] } = await this.#sendUpdate(groups);
      matched += Number(n);
      for (const error of writeErrors) {
        if (isLostConnection(error))
          throw Object.assign(new Error(`the write was interrupted, with code ${error.code}`), {
            code: Number(error.code),
          });
        const group = groups[Number(error.index)];
        if (group?.length === 1) refusals.set(group[0], describeWriteError(error));
      }
    }
    return { matched, refusals };
  }

  /** For each identity, the documents that have it now. There are several only where the shard key is not known. */
  async read(identities: readonly Identity[]): Promise<StoredDocument[][]> {
    const { collection, reader } = this.target;

    const filter = reader.forDriver({ _id: { $in: identities.map(({ _id }) => _id) } }) as Document;
    const raws = (await collection.find(filter, AS_BYTES).toArray()) as unknown as Uint8Array[];
    const found = groupBy(raws.map(parseStored), ({ document }) => identityKey(document._id));
    return identities.map((identity) =>
      (found.get(identityKey(identity._id)) ?? []).filter(({ document }) => matchesShardKey(document, identity)),
    );
  }

  async #sendUpdate(groups: readonly WriteGroup[]): Promise<Document> {
    const { collection, reader, stored } = this.target;
    const { bypassDocumentValidation, onWarning } = this.options;
    // A collation would take "paid" for "PAID", and so miss a change.
    const collation = stored.collation && { collation: { locale: "simple" } };
    const command: Document = {
      update: reader.collectionName,
      updates: groups.map((group) => ({ ...buildStatement(group), ...collation })),
      ordered: false,
      writeConcern: getMajorityConcern(collection),
    };
    if (bypassDocumentValidation) command.bypassDocumentValidation = true;
    const warningTimer = setTimeout(() => onWarning(STILL_WAITING), SLOW_WRITE_MS);
    try {
      const reply = await reader.db.command(reader.forDriver(command), { ...TYPED, readPreference: "primary" });
      if (reply.writeConcernError) throw createUnconfirmedError(reply.writeConcernError.errmsg);
      return reply;
    } catch (error) {
      const { name, message } = error as Error;
      throw name === "MongoWriteConcernError" ? createUnconfirmedError(message, error) : error;
    } finally {
      clearTimeout(warningTimer);
    }
  }
}

function createUnconfirmedError(reason: string, cause?: unknown): Error {
  const error = new Error(`a majority has not confirmed the write: ${reason}`, { cause });
  return Object.assign(error, { name: "WriteConcernError" });
}
