import type { Db, Document, ReadPreferenceLike, Sort } from "mongodb";
import { TYPED, withoutDbRefs } from "../bson/typed.js";
import { inVersion, isForeign, versionOf } from "../bson/versions.js";
import { DECRYPTS, decrypts } from "./auto-encryption.js";
import type { Deadline } from "./deadline.js";
import { clientOf } from "./driver-internals.js";
import { poolShareOf } from "./pool-share.js";
import { Inconclusive } from "./server-error.js";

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

/** The clients whose bson is not ours. It shows in the reply to the first read, which is the one for the validator. */
const foreignVersions = new WeakMap<object, unknown>();

export interface ReadOptions {
  /** Default: the primary. */
  readonly readPreference?: ReadPreferenceLike;
  /** The application did not ask for these reads, so they keep to a share of its pool. */
  readonly isRationed?: boolean;
  /** `find` sees the collection as it was then, in one batch. It needs a replica set of 5.0 or later. */
  readonly atClusterTime?: unknown;
}

/** Sends every read for one explanation, outside the caller's session and within the deadline. All results are typed. */
export class Reader {
  constructor(
    readonly db: Db,
    readonly collectionName: string,
    readonly deadline: Deadline,
    private readonly options: ReadOptions = {},
  ) {}

  at(atClusterTime: unknown): Reader {
    return new Reader(this.db, this.collectionName, this.deadline, { ...this.options, atClusterTime });
  }

  /** A reader of another collection, on the same terms. */
  of(db: Db, collectionName: string, deadline = this.deadline): Reader {
    return new Reader(db, collectionName, deadline, this.options);
  }

  get namespace(): string {
    return `${this.db.databaseName}.${this.collectionName}`;
  }

  async command(command: Document, bsonOptions?: Document): Promise<Document> {
    const { readPreference = "primary" } = this.options;
    const giveUp = new AbortController();
    const send = () => {
      const timeoutMS = Math.min(this.deadline.remainingMS(), LONGEST_COMMAND_MS);
      const options = {
        ...TYPED,
        ...bsonOptions,
        readPreference,
        ignoreUndefined: true,
        timeoutMS,
        signal: giveUp.signal,
      };
      return this.db.command(this.forDriver({ ...command, maxTimeMS: timeoutMS }), options);
    };
    const reply = await this.#send(send, giveUp);
    if (isForeign(reply.ok)) foreignVersions.set(clientOf(this.db), versionOf(reply.ok));
    return withoutDbRefs(reply);
  }

  async findOne(query: Query): Promise<Document | undefined> {
    this.#checkReadable();
    if (query.sort || this.options.atClusterTime) {
      // The driver takes a sort in many forms, and only its cursors put them in the server's.
      for await (const [first] of this.find({ ...query, limit: 1 })) return first;
      return undefined;
    }
    const reply = await this.command({ find: this.collectionName, ...query, limit: 1, singleBatch: true });
    return reply.cursor.firstBatch[0];
  }

  /** Streams the matches in batches. Leaving the loop early closes the cursor. */
  find(query: Query, batchSize = 500): AsyncGenerator<Document[]> {
    this.#checkReadable();
    if (this.options.atClusterTime) return this.#findInSnapshot(query);
    const { filter, ...rest } = this.forDriver(query);
    return this.#stream((options) =>
      this.db.collection(this.collectionName).find(filter, { ...(rest as object), ...options, batchSize }),
    );
  }

  /** With an empty `collectionName`, the pipeline runs on the database. */
  aggregateInBatches(pipeline: Document[], options: Document = {}, batchSize = 500): AsyncGenerator<Document[]> {
    this.#checkReadable();
    const source = this.collectionName === "" ? this.db : this.db.collection(this.collectionName);
    return this.#stream((own) => source.aggregate(this.forDriver(pipeline), { ...options, ...own, batchSize }));
  }

  /** For a pipeline whose whole result fits one reply. */
  async aggregate(pipeline: Document[], scope: Scope = {}): Promise<Document[]> {
    const { collation, let: variables } = scope;
    const cursor = { batchSize: WHOLE_RESULT };
    const reply = await this.command({ aggregate: this.collectionName, pipeline, cursor, collation, let: variables });
    return reply.cursor.firstBatch;
  }

  /** The driver's cursors drop `atClusterTime`. */
  async *#findInSnapshot(query: Query): AsyncGenerator<Document[]> {
    const readConcern = { level: "snapshot", atClusterTime: this.options.atClusterTime };
    const batch = { batchSize: WHOLE_RESULT, singleBatch: true };
    yield (await this.command({ find: this.collectionName, ...query, ...batch, readConcern })).cursor.firstBatch;
  }

  /** With BSON values that this client takes. It is right once a command has been answered. */
  forDriver<Sent>(sent: Sent): Sent {
    const version = foreignVersions.get(clientOf(this.db));
    return version === undefined ? sent : (inVersion(sent, version) as Sent);
  }

  #checkReadable(): void {
    if (decrypts(this.db)) throw new Inconclusive(DECRYPTS);
  }

  /**
   * `maxTimeMS` stops the server's work. The signal, which drivers take from 6.13, frees a connection that stalls and
   * withdraws a read that still waits for one.
   */
  async #send<Reply>(send: () => Promise<Reply>, giveUp?: AbortController): Promise<Reply> {
    const { deadline } = this;
    try {
      return await deadline.race(this.options.isRationed ? poolShareOf(clientOf(this.db)).use(deadline, send) : send());
    } catch (error) {
      if (deadline.passed) giveUp?.abort(error);
      throw error;
    }
  }

  async *#stream(open: (options: Document) => Cursor): AsyncGenerator<Document[]> {
    const { readPreference = "primary" } = this.options;
    const maxTimeMS = this.deadline.remainingMS();
    const timeoutMS = maxTimeMS + LATE_REPLY_MS;
    // These limits count for a cursor's whole life, so a longer one is left to the deadline alone.
    const limits = timeoutMS <= LONGEST_COMMAND_MS ? { maxTimeMS, timeoutMS } : {};
    const cursor = open({ ...TYPED, readPreference, readConcern: "local", ...limits });
    let reading: Promise<boolean> | undefined;
    const read = () => {
      this.deadline.remainingMS();
      reading = cursor.hasNext();
      return reading;
    };
    try {
      while (await this.#send(read)) yield withoutDbRefs(cursor.readBufferedDocuments());
    } finally {
      const closing = Promise.allSettled([reading]).then(() => cursor.close().catch(() => {}));
      // Closing waits for the server, which must not hold the caller beyond the deadline.
      if (!this.deadline.passed) await this.deadline.race(closing).catch(() => {});
    }
  }
}

interface Cursor {
  hasNext(): Promise<boolean>;
  readBufferedDocuments(): Document[];
  close(): Promise<void>;
}
