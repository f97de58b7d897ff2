import { BSON, type Collection, type Document } from "mongodb";
import { identityKey } from "../bson/equality.js";
import { TYPED } from "../bson/typed.js";
import type { Reader } from "../server/reader.js";
import { isLostConnection } from "../server/server-error.js";
import { type Entry, type Stored, storedOf } from "./changes.js";
import { byShape, statementFor } from "./statements.js";

export const AS_BYTES = { ...TYPED, raw: true, readPreference: "primary" } as const;

const COMMAND_BYTES = 8 * 1024 * 1024;

export interface Written {
  /** The documents that were changed, leaving out those of a statement that failed halfway. It does not tell which. */
  readonly matched: number;
  /** Why the server refused the entries that had a statement of their own. The words quote no value. */
  readonly refusals: ReadonlyMap<Entry, string>;
}

function reasonOf({ code, errmsg }: Document): string {
  if (Number(code) === 121) return "the stored validator refuses the result";
  if (Number(code) !== 11000) return `the server refuses the write with code ${code}`;
  return `the unique index ${/ index: (\S+)/.exec(errmsg)?.[1] ?? ""} refuses the new value`;
}

/** Makes guarded writes, and waits until a majority has them. */
export class Writer {
  constructor(
    private readonly collection: Collection,
    private readonly reader: Reader,
    private readonly options: { readonly hasCollation: boolean; readonly bypassDocumentValidation?: true },
  ) {}

  /** `singly` gives each entry a statement of its own, so that one refusal stops no other. */
  async write(entries: readonly Entry[], singly: boolean): Promise<Written> {
    const refusals = new Map<Entry, string>();
    let matched = 0;
    for (const part of this.#commands(singly ? entries.map((entry) => [entry]) : byShape(entries))) {
      const { n, writeErrors = [] } = await this.#update(part.map(({ statement }) => statement));
      matched += Number(n);
      for (const error of writeErrors) {
        if (isLostConnection(error))
          throw Object.assign(new Error(`the write was interrupted, with code ${error.code}`), {
            code: Number(error.code),
          });
        const [entry, other] = part[Number(error.index)]?.group ?? [];
        if (entry && !other) refusals.set(entry, reasonOf(error));
      }
    }
    return { matched, refusals };
  }

  /** The documents as they are now, in the entries' order. A deleted one is `undefined`. */
  async read(entries: readonly Entry[]): Promise<(Stored | undefined)[]> {
    const found = new Map<string, Stored>();
    const filter = this.reader.forDriver({ _id: { $in: entries.map(({ _id }) => _id) } }) as Document;
    for await (const raw of this.collection.find(filter, AS_BYTES)) {
      const stored = storedOf(raw as unknown as Uint8Array);
      found.set(identityKey(stored.document._id), stored);
    }
    return entries.map(({ _id }) => found.get(identityKey(_id)));
  }

  *#commands(groups: readonly Entry[][]): Generator<{ group: Entry[]; statement: Document }[]> {
    let [part, bytes]: [{ group: Entry[]; statement: Document }[], number] = [[], 0];
    for (const group of groups) {
      // A collation would take "paid" for "PAID", and so miss a change.
      const statement = {
        ...statementFor(group),
        ...(this.options.hasCollation && { collation: { locale: "simple" } }),
      };
      const size = BSON.calculateObjectSize(statement);
      if (part.length > 0 && bytes + size > COMMAND_BYTES) {
        yield part;
        [part, bytes] = [[], 0];
      }
      part.push({ group, statement });
      bytes += size;
    }
    if (part.length > 0) yield part;
  }

  async #update(updates: Document[]): Promise<Document> {
    const { reader, options } = this;
    const bypass = options.bypassDocumentValidation && { bypassDocumentValidation: true };
    const command = {
      update: reader.collectionName,
      updates,
      ordered: false,
      writeConcern: { w: "majority" },
      ...bypass,
    };
    const reply = await reader.db.command(reader.forDriver(command), { ...TYPED, readPreference: "primary" });
    if (reply.writeConcernError)
      throw new Error(`a majority has not confirmed the write: ${reply.writeConcernError.errmsg}`);
    return reply;
  }
}
