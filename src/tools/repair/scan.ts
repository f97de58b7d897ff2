import { setImmediate as nextTurn } from "node:timers/promises";
import type { Document } from "mongodb";
import { violationsOnServer } from "../../check/check-on-server.js";
import { ruleSetOf } from "../../check/rule-set.js";
import type { Violation } from "../../check/violation.js";
import { throwsOnStored } from "../../mongo/server/dry-run.js";
import { LATEST_ON_PRIMARY, withoutTimeLimit } from "../../mongo/server/job-options.js";
import { forQuery } from "../../schema/for-query.js";
import { locateRefusedPattern } from "../../schema/for-server.js";
import { type Stored, storedOf } from "./entry.js";
import type { RepairTarget } from "./target.js";
import { AS_BYTES } from "./writer.js";

export interface Invalid extends Stored {
  readonly violations: readonly Violation[];
}

const BATCH_BYTES = 2 * 1024 * 1024;
const DOCUMENTS_PER_PROBE = 200;

function* withinBytes(raws: readonly Uint8Array[]): Generator<Uint8Array[]> {
  let [part, bytes]: [Uint8Array[], number] = [[], 0];
  for (const raw of raws) {
    part.push(raw);
    bytes += raw.length;
    if (bytes < BATCH_BYTES) continue;
    yield part;
    [part, bytes] = [[], 0];
  }
  if (part.length > 0) yield part;
}

/** Finds and checks the documents of one collection under one typed validator. */
export class InvalidScan {
  constructor(
    private readonly target: RepairTarget,
    readonly validator: Document,
  ) {}

  readonly check = async (documents: readonly Document[]): Promise<Violation[][]> => {
    const found: Violation[][] = [];
    for (let start = 0; start < documents.length; start += DOCUMENTS_PER_PROBE) {
      const part = documents.slice(start, start + DOCUMENTS_PER_PROBE);
      found.push(...(await violationsOnServer(this.target.reader, ruleSetOf(this.validator), part)));
    }
    return found;
  };

  async checked(stored: readonly Stored[]): Promise<Invalid[]> {
    const found = await this.check(stored.map(({ document }) => document));
    return stored.map(({ document, bytes }, index) => ({ document, bytes, violations: found[index] ?? [] }));
  }

  async count(filter: Document): Promise<number> {
    const { collection } = this.target;
    return Number(
      await collection.countDocuments(filter, { ...LATEST_ON_PRIMARY, ...withoutTimeLimit(collection), raw: false }),
    );
  }

  /** Every invalid document that matches, in batches. Leaving the loop early closes the cursor. */
  async *invalid(filter: Document, batchSize: number): AsyncGenerator<Invalid[]> {
    const { collection, reader } = this.target;
    const { $comment: _comment, ...clauses } = this.validator;
    if (Object.keys(clauses).length === 0) return;
    const refused = { $and: [filter, reader.forDriver({ $nor: [forQuery(clauses)] })] };
    const serverFilters = !(await this.#throws(refused));
    const finish = async (batch: Stored[]) =>
      (await this.checked(batch)).filter(({ violations }) => serverFilters || violations.length > 0);
    const cursor = collection.find(serverFilters ? refused : filter, {
      ...AS_BYTES,
      ...withoutTimeLimit(collection),
      batchSize,
    });
    let reading = cursor.hasNext();
    try {
      while (await reading) {
        const raws = cursor.readBufferedDocuments() as unknown as Uint8Array[];
        // The server looks for the next documents while these are dealt with.
        reading = cursor.hasNext();
        reading.catch(() => {});
        await nextTurn();
        for (const part of withinBytes(raws)) yield await finish(part.map(storedOf));
      }
    } catch (error) {
      await locateRefusedPattern(reader, this.validator, error);
      throw error;
    } finally {
      // The search for the next batch can take as long as the whole scan.
      void reading.catch(() => {}).then(() => cursor.close().catch(() => {}));
    }
  }

  /** An `$expr` that throws on one document ends the whole query, and a repair cannot start again halfway. */
  #throws(query: Document): Promise<boolean> {
    const { collection, reader } = this.target;
    const options = { readPreference: "primary", raw: false, ...withoutTimeLimit(collection) } as const;
    return throwsOnStored(reader.collectionName, query, (command) => reader.db.command(command, options));
  }
}
