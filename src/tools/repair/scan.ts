import { setImmediate } from "node:timers/promises";
import type { Document } from "mongodb";
import { violationsOnServer } from "../../check/check-on-server.js";
import { getRuleSet } from "../../check/rule-set.js";
import type { Violation } from "../../check/violation.js";
import { LATEST_ON_PRIMARY, withoutTimeLimit } from "../../mongo/server/job-options.js";
import { throwsOnStored } from "../../mongo/server/quiet-log.js";
import { forQuery } from "../../schema/for-query.js";
import { locateRefusedPattern } from "../../schema/for-server.js";
import { batchesWithin } from "../../util/lists.js";
import { parseStored, type StoredDocument } from "./entry.js";
import type { RepairTarget } from "./target.js";
import { AS_BYTES } from "./writer.js";

export interface CheckedDocument extends StoredDocument {
  readonly violations: readonly Violation[];
}

const BATCH_BYTES = 2 * 1024 * 1024;
const DOCUMENTS_PER_PROBE = 200;

/** Finds and checks the documents of one collection under one typed validator. */
export class Scanner {
  constructor(
    private readonly target: RepairTarget,
    readonly validator: Document,
  ) {}

  readonly check = async (documents: readonly Document[]): Promise<Violation[][]> => {
    const found: Violation[][] = [];
    for (let start = 0; start < documents.length; start += DOCUMENTS_PER_PROBE) {
      const part = documents.slice(start, start + DOCUMENTS_PER_PROBE);
      found.push(...(await violationsOnServer(this.target.reader, getRuleSet(this.validator), part)));
    }
    return found;
  };

  async checkStored(stored: readonly StoredDocument[]): Promise<CheckedDocument[]> {
    const found = await this.check(stored.map(({ document }) => document));
    return stored.map(({ document, bytes }, index) => ({ document, bytes, violations: found[index] ?? [] }));
  }

  async count(filter: Document): Promise<number> {
    const { collection } = this.target;
    return Number(
      await collection.countDocuments(filter, { ...LATEST_ON_PRIMARY, ...withoutTimeLimit(collection), raw: false }),
    );
  }

  /** Throws if the server refuses the validator. It reads no document. */
  async checkValidator(): Promise<void> {
    const { collection, reader } = this.target;
    const query = this.#buildInvalidQuery({ _id: { $in: [] } });
    try {
      if (query) await collection.findOne(query, LATEST_ON_PRIMARY);
    } catch (error) {
      await locateRefusedPattern(reader, this.validator, error);
      throw error;
    }
  }

  /** Every invalid document that matches, in batches. Leaving the loop early closes the cursor. */
  async *findInvalid(filter: Document, batchSize: number): AsyncGenerator<CheckedDocument[]> {
    const { collection, reader } = this.target;
    const invalidQuery = this.#buildInvalidQuery(filter);
    if (!invalidQuery) return;
    const isFilteredByServer = !(await this.#queryThrows(invalidQuery));
    const checkBatch = async (batch: StoredDocument[]) =>
      (await this.checkStored(batch)).filter(({ violations }) => isFilteredByServer || violations.length > 0);
    const cursor = collection.find(isFilteredByServer ? invalidQuery : filter, {
      ...AS_BYTES,
      ...withoutTimeLimit(collection),
      batchSize,
    });
    let hasNext = cursor.hasNext();
    try {
      while (await hasNext) {
        const raws = cursor.readBufferedDocuments() as unknown as Uint8Array[];
        // The server looks for the next batch while we work on this one. The pause lets the driver send that request.
        hasNext = cursor.hasNext();
        hasNext.catch(() => {});
        await setImmediate();
        for (const part of batchesWithin(raws, BATCH_BYTES, ({ length }) => length))
          yield await checkBatch(part.map(parseStored));
      }
    } catch (error) {
      await locateRefusedPattern(reader, this.validator, error);
      throw error;
    } finally {
      // This is not awaited, since the search for the next batch can take as long as the whole scan.
      void hasNext.catch(() => {}).then(() => cursor.close().catch(() => {}));
    }
  }

  /** `undefined` for a validator with no rules. */
  #buildInvalidQuery(filter: Document): Document | undefined {
    const { $comment: _comment, ...clauses } = this.validator;
    if (Object.keys(clauses).length === 0) return undefined;
    return { $and: [filter, this.target.reader.forDriver({ $nor: [forQuery(clauses)] })] };
  }

  /** An `$expr` that throws on one document ends the whole query. In that case we read all documents, and filter them. */
  #queryThrows(query: Document): Promise<boolean> {
    const { collection, reader } = this.target;
    const options = { readPreference: "primary", raw: false, ...withoutTimeLimit(collection) } as const;
    return throwsOnStored(reader.collectionName, query, (command) => reader.db.command(command, options));
  }
}
