import type { Document } from "mongodb";
import { identityKey } from "../../mongo/bson/equality.js";
import { TYPED } from "../../mongo/bson/typed.js";
import { batchesWithin } from "../../mongo/server/batches.js";
import { LATEST_ON_PRIMARY, majorityOf } from "../../mongo/server/job-options.js";
import { LOG_PADDING } from "../../mongo/server/log-padding.js";
import { isLostConnection } from "../../mongo/server/server-error.js";
import { CHANGES_SHARD_KEY } from "../audit/repair-limits.js";
import { refusedByIndex } from "../audit/unique-keys.js";
import { hasKeyOf, type Identity, type Stored, storedOf } from "./entry.js";
import type { GuardedWrite } from "./guarded-write.js";
import { byShape, statementFor } from "./statements.js";
import type { RepairTarget } from "./target.js";

export const AS_BYTES = { ...TYPED, raw: true, ...LATEST_ON_PRIMARY } as const;

const COMMAND_BYTES = 8 * 1024 * 1024;
const PATIENCE_MS = 10_000;
const STILL_WAITING = `a write has waited ${PATIENCE_MS / 1000} seconds, perhaps for a majority of the members; wtimeoutMS in the URI sets a limit`;

export interface WriteReply {
  /** The documents that were changed, leaving out those of a statement that failed halfway. It does not tell which. */
  readonly matched: number;
  /** Why the server refused the writes that had a statement of their own. The words quote no value. */
  readonly refusals: ReadonlyMap<GuardedWrite, string>;
}

export interface WriterOptions {
  readonly bypassDocumentValidation?: true;
  onWarning(text: string): void;
}

function reasonOf({ code, errmsg }: Document): string {
  if (Number(code) === 121) return "the stored validator refuses the result";
  if (Number(code) === 11000) return refusedByIndex(/ index: (\S+)/.exec(errmsg)?.[1] ?? "");
  if (/shard key/i.test(errmsg)) return CHANGES_SHARD_KEY;
  return `the server refuses the write with code ${code}`;
}

/** Lists of statements, each as its writes, that fit one command. */
function inCommands(groups: readonly GuardedWrite[][]): GuardedWrite[][][] {
  const sizeOf = (group: GuardedWrite[]) =>
    group.reduce((sum, { valueBytes }) => sum + valueBytes, LOG_PADDING.length + (group[0]?.expressionBytes ?? 0));
  return batchesWithin(groups, COMMAND_BYTES, sizeOf);
}

/** Makes guarded writes, and waits until a majority has them. */
export class Writer {
  constructor(
    private readonly target: RepairTarget,
    private readonly options: WriterOptions,
  ) {}

  /** `singly` gives each write a statement of its own, so that one refusal stops no other. */
  async write(writes: readonly GuardedWrite[], singly: boolean): Promise<WriteReply> {
    const refusals = new Map<GuardedWrite, string>();
    let matched = 0;
    for (const groups of inCommands(singly ? writes.map((write) => [write]) : byShape(writes))) {
      const { n, writeErrors = [] } = await this.#update(groups);
      matched += Number(n);
      for (const error of writeErrors) {
        if (isLostConnection(error))
          throw Object.assign(new Error(`the write was interrupted, with code ${error.code}`), {
            code: Number(error.code),
          });
        const [write, other] = groups[Number(error.index)] ?? [];
        if (write && !other) refusals.set(write, reasonOf(error));
      }
    }
    return { matched, refusals };
  }

  /** For each identity, the documents that have it now. There are several only where the shard key is not known. */
  async read(identities: readonly Identity[]): Promise<Stored[][]> {
    const { collection, reader } = this.target;
    const found = new Map<string, Stored[]>();
    const filter = reader.forDriver({ _id: { $in: identities.map(({ _id }) => _id) } }) as Document;
    for await (const raw of collection.find(filter, AS_BYTES)) {
      const stored = storedOf(raw as unknown as Uint8Array);
      const id = identityKey(stored.document._id);
      const holders = found.get(id) ?? [];
      holders.push(stored);
      found.set(id, holders);
    }
    return identities.map((identity) =>
      (found.get(identityKey(identity._id)) ?? []).filter(({ document }) => hasKeyOf(document, identity)),
    );
  }

  async #update(groups: readonly GuardedWrite[][]): Promise<Document> {
    const { collection, reader, stored } = this.target;
    const { bypassDocumentValidation, onWarning } = this.options;
    // A collation would take "paid" for "PAID", and so miss a change.
    const collation = stored.collation && { collation: { locale: "simple" } };
    const command = {
      update: reader.collectionName,
      updates: groups.map((group) => ({ ...statementFor(group), ...collation })),
      ordered: false,
      writeConcern: majorityOf(collection),
      ...(bypassDocumentValidation && { bypassDocumentValidation }),
    };
    const patience = setTimeout(() => onWarning(STILL_WAITING), PATIENCE_MS);
    try {
      const reply = await reader.db.command(reader.forDriver(command), { ...TYPED, readPreference: "primary" });
      if (reply.writeConcernError) throw unconfirmed(reply.writeConcernError.errmsg);
      return reply;
    } catch (error) {
      throw (error as Error).name === "MongoWriteConcernError" ? unconfirmed((error as Error).message, error) : error;
    } finally {
      clearTimeout(patience);
    }
  }
}

function unconfirmed(reason: string, cause?: unknown): Error {
  const error = new Error(`a majority has not confirmed the write: ${reason}`, { cause });
  return Object.assign(error, { name: "WriteConcernError" });
}
