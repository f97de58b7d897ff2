import type { Db, Document, ReadPreferenceLike, Sort } from "mongodb";
import { batchesWithin } from "../../util/lists.js";
import { lazyDocument, readTopLevel } from "../bson/lazy.js";
import { asTyped, countValues, TYPED } from "../bson/typed.js";
import { getBsonVersion, inVersion, isForeign } from "../bson/versions.js";
import { DECRYPTS, decrypts } from "./auto-encryption.js";
import { Deadline, whenClosed } from "./deadline.js";
import { getClient, signalEveryBatch } from "./driver-internals.js";
import { getPoolShare } from "./pool-share.js";
import { toDryRun } from "./quiet-log.js";
import { ANSWER_TOO_LARGE, Inconclusive } from "./server-error.js";
import { sortDocument } from "./sort.js";

/** The fields of a `find` command. Those that are undefined are not sent. */
export interface Query {
  readonly filter: Document;
  readonly projection?: Document;
  readonly sort?: Sort;
  readonly hint?: Document | string;
  readonly collation?: Document;
  readonly let?: Document;
  readonly limit?: number;
}

export type Scope = Pick<Query, "collation" | "let">;

const WHOLE_RESULT = 1_000_000;

/** The most that Atlas's free and flex tiers take as `maxTimeMS`. */
const LONGEST_COMMAND_MS = 300_000;

/** Only a cursor's first reply tells its id, and with it how to close the cursor. So a late one is waited for. */
const LATE_REPLY_MS = 1000;

/** A reply's documents are parsed in steps of about this size. */
const BYTES_PER_STEP = 128 * 1024;

/** About what the driver takes for a command, in a process that has sent few. See `spend`. */
const TICKS_PER_COMMAND = 10_000;
const TICKS_PER_VALUE_SENT = 3;

/** A write meets the primary's latest data. The cluster's default may be `majority`, which lags behind that. */
const LATEST = { level: "local" };

const AS_VALUES = { ...TYPED, ignoreUndefined: true };
const BATCH_AS_BYTES = { ...AS_VALUES, fieldsAsRaw: Object.assign(Object.create(null), { firstBatch: true }) };

/** The clients whose bson is not ours. It shows in the reply to the first read, which is the one for the validator. */
const foreignVersions = new WeakMap<object, unknown>();

export interface ReadOptions {
  /** Default: the primary. */
  readonly readPreference?: ReadPreferenceLike;
  /** The application did not ask for these reads, so they keep to a share of its pool. */
  readonly isRationed?: boolean;
  /** For probes, in the place of the collection's own. */
  readonly collation?: Document;
  /** `find` sees the collection as it was then, in one batch. It needs a replica set of 5.0 or later. */
  readonly atClusterTime?: unknown;
}

interface Cursor {
  hasNext(): Promise<boolean>;
  readBufferedDocuments(): unknown[];
  close(): Promise<void>;
}

/**
 * Sends every read for one explanation, outside the caller's session and within the deadline. All results are typed.
 *
 * There is one way of giving up. `maxTimeMS` stops the server's work, and an `AbortSignal` frees a connection that stalls
 * and withdraws a read that waits for one. The driver's `timeoutMS` is never passed: some releases ignore it, and in
 * others it can leave a rejection unhandled.
 */
export class Reader {
  constructor(
    readonly db: Db,
    readonly collectionName: string,
    readonly deadline: Deadline,
    private readonly options: ReadOptions = {},
  ) {}

  atTime(atClusterTime: unknown): Reader {
    return new Reader(this.db, this.collectionName, this.deadline, { ...this.options, atClusterTime });
  }

  under(collation: Document | undefined): Reader {
    return new Reader(this.db, this.collectionName, this.deadline, { ...this.options, collation });
  }

  /** A reader of another collection, on the same terms. */
  forCollection(db: Db, collectionName: string): Reader {
    return new Reader(db, collectionName, this.deadline, this.options);
  }

  /** For a read that other calls wait for too, and that this call's signal and budget therefore must not end. */
  detach(timeoutMS: number): Reader {
    const deadline = new Deadline(timeoutMS, [whenClosed(getClient(this.db))]);
    return new Reader(this.db, this.collectionName, deadline, this.options);
  }

  get namespace(): string {
    return `${this.db.databaseName}.${this.collectionName}`;
  }

  async command(command: Document): Promise<Document> {
    return asTyped(await this.#reply(command, AS_VALUES));
  }

  /** The documents in the reply to a command that gives a cursor. They are lazy, and must fit that one reply. */
  async firstBatch(command: Document): Promise<Document[]> {
    return this.parseBatch(await this.readRawBatch(command));
  }

  /** The same documents as the driver gives them: as bytes, unless the client has `autoEncryption`. */
  async readRawBatch(command: Document): Promise<unknown[]> {
    const reply = await this.#reply(command, BATCH_AS_BYTES);
    return reply.cursor.firstBatch;
  }

  async parseBatch(batch: readonly unknown[]): Promise<Document[]> {
    const sizeOf = (one: unknown) => (ArrayBuffer.isView(one) ? one.byteLength : 0);
    const parse = (one: unknown) =>
      ArrayBuffer.isView(one) ? lazyDocument(one as Uint8Array) : asTyped(one as Document);
    const documents: Document[] = [];
    for (const part of batchesWithin(batch, BYTES_PER_STEP, sizeOf)) {
      let parsed: Document[] | undefined;
      await this.deadline.step(() => {
        parsed ??= part.map(parse);
        for (const document of parsed) readTopLevel(document);
      });
      for (const document of parsed ?? []) documents.push(document);
    }
    return documents;
  }

  async findOne(query: Query): Promise<Document | undefined> {
    const [first] = await this.findFew(query, 1);
    return first;
  }

  /** The matches that fit one reply. No cursor is left open. */
  async findFew(query: Query, limit = query.limit): Promise<Document[]> {
    this.#checkReadable();
    const { atClusterTime } = this.options;
    return this.firstBatch({
      find: this.collectionName,
      filter: query.filter,
      projection: query.projection,
      sort: sortDocument(query.sort),
      hint: query.hint,
      collation: query.collation,
      let: query.let,
      limit,
      batchSize: limit === undefined ? WHOLE_RESULT : undefined,
      singleBatch: true,
      readConcern: atClusterTime ? { level: "snapshot", atClusterTime } : LATEST,
    });
  }

  /** Streams the matches in batches, of which none is empty. Leaving the loop early closes the cursor. */
  async *find(query: Query, batchSize = 500): AsyncGenerator<Document[]> {
    // The driver's cursors drop `atClusterTime`.
    if (this.options.atClusterTime || query.limit === 1) {
      const documents = await this.findFew(query);
      if (documents.length > 0) yield documents;
      return;
    }
    const { filter, ...rest } = this.forDriver(query);
    const collection = this.db.collection(this.collectionName);
    yield* this.#stream((options) => collection.find(filter, { ...(rest as object), ...options, batchSize }));
  }

  /** With an empty `collectionName`, the pipeline runs on the database. */
  aggregateInBatches(pipeline: Document[], options: Document = {}, batchSize = 500): AsyncGenerator<Document[]> {
    const source = this.collectionName === "" ? this.db : this.db.collection(this.collectionName);
    return this.#stream((own) => source.aggregate(this.forDriver(pipeline), { ...options, ...own, batchSize }));
  }

  /** For a pipeline whose whole result fits one reply. */
  aggregate(pipeline: Document[], scope: Scope = {}): Promise<Document[]> {
    return this.firstBatch({
      aggregate: this.collectionName,
      pipeline,
      cursor: { batchSize: WHOLE_RESULT },
      collation: scope.collation ?? this.options.collation,
      let: scope.let,
      readConcern: LATEST,
    });
  }

  /** Rejects with the error that `aggregate` would, which the server then does not log. */
  async dryRun(pipeline: Document[], scope: Scope = {}): Promise<void> {
    const collation = scope.collation ?? this.options.collation;
    const command = toDryRun({ aggregate: this.collectionName, pipeline, cursor: {}, collation, let: scope.let });
    try {
      // The reply repeats the pipeline, with any documents in it, so it is left as bytes.
      await this.#reply(command, { ...AS_VALUES, raw: true });
    } catch (error) {
      // That reply is made only after the run.
      if (Number((error as Document).code) !== ANSWER_TOO_LARGE) throw error;
    }
  }

  /** With BSON values that this client takes. It is right once a command has been answered. */
  forDriver<Sent>(sent: Sent): Sent {
    const version = foreignVersions.get(getClient(this.db));
    return version === undefined ? sent : (inVersion(sent, version) as Sent);
  }

  #checkReadable(): void {
    if (decrypts(this.db)) throw new Inconclusive(DECRYPTS);
  }

  /** The reply is the driver's, which may keep parts of it and shows it to listeners. It must not be changed. */
  async #reply(command: Document, bsonOptions: Document): Promise<Document> {
    const { readPreference = "primary" } = this.options;
    const values = await this.deadline.step(() => countValues(command));
    this.deadline.work.charge(TICKS_PER_COMMAND + values * TICKS_PER_VALUE_SENT);
    const giveUp = new AbortController();
    const options = Object.assign({ readPreference, signal: giveUp.signal }, bsonOptions);
    try {
      const reply = await this.#send(() => {
        const maxTimeMS = Math.min(this.deadline.remainingMS(), LONGEST_COMMAND_MS);
        return this.db.command(this.forDriver(Object.assign({}, command, { maxTimeMS })), options);
      });
      if (isForeign(reply.ok)) foreignVersions.set(getClient(this.db), getBsonVersion(reply.ok));
      return reply;
    } catch (error) {
      if (this.deadline.mustStop) giveUp.abort(error);
      throw error;
    }
  }

  #send<Reply>(send: () => Promise<Reply>): Promise<Reply> {
    const { deadline } = this;
    return deadline.race(this.options.isRationed ? getPoolShare(getClient(this.db)).use(deadline, send) : send());
  }

  async *#stream(open: (options: Document) => Cursor): AsyncGenerator<Document[]> {
    this.#checkReadable();
    const { readPreference = "primary" } = this.options;
    const maxTimeMS = this.deadline.remainingMS();
    // It counts for a cursor's whole life, so a longer one is left to the deadline alone.
    const limit = maxTimeMS <= LONGEST_COMMAND_MS ? { maxTimeMS } : {};
    const giveUp = new AbortController();
    const { signal } = giveUp;
    const cursor = open({ ...TYPED, raw: true, readPreference, readConcern: LATEST, signal, ...limit });
    signalEveryBatch(cursor, signal);
    let reading: Promise<boolean> | undefined;
    const read = () => {
      this.deadline.throwIfPassed();
      reading = cursor.hasNext();
      return reading;
    };
    try {
      while (await this.#send(read)) yield await this.parseBatch(cursor.readBufferedDocuments());
    } finally {
      const lastChance = setTimeout(() => giveUp.abort(), LATE_REPLY_MS).unref();
      const closing = Promise.allSettled([reading]).then(() => {
        clearTimeout(lastChance);
        return cursor.close().catch(() => {});
      });
      // Closing waits for the server, which must not hold the caller beyond the deadline.
      if (!this.deadline.mustStop) await this.deadline.race(closing).catch(() => {});
    }
  }
}
