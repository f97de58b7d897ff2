import type { Db, Document, Sort } from "mongodb";
import { TYPED, withoutDbRefs } from "../bson/typed.js";
import type { Deadline } from "./deadline.js";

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

/**
 * Sends every read for one explanation: to the primary, outside the caller's session, within the deadline. All
 * results are typed.
 */
export class Reader {
  constructor(
    readonly db: Db,
    readonly collectionName: string,
    readonly deadline: Deadline,
  ) {}

  get namespace(): string {
    return `${this.db.databaseName}.${this.collectionName}`;
  }

  async command(command: Document): Promise<Document> {
    const timeoutMS = this.deadline.remainingMS();
    // The driver's timeoutMS (6.11 and later) frees the connection, and maxTimeMS stops the server's work.
    const options = { ...TYPED, readPreference: "primary", ignoreUndefined: true, timeoutMS } as const;
    const reply = await this.deadline.race(this.db.command({ ...command, maxTimeMS: timeoutMS }, options));
    return withoutDbRefs(reply);
  }

  async findOne(query: Query): Promise<Document | undefined> {
    if (query.sort) {
      // The driver takes a sort in many forms, and only its cursors put them in the server's.
      for await (const [first] of this.find({ ...query, limit: 1 })) return first;
      return undefined;
    }
    const reply = await this.command({ find: this.collectionName, ...query, limit: 1, singleBatch: true });
    return reply.cursor.firstBatch[0];
  }

  /** Streams the matches in batches. Leaving the loop early closes the cursor. */
  find(query: Query, batchSize = 500): AsyncGenerator<Document[]> {
    const { filter, ...rest } = query;
    return this.#stream((options) =>
      this.db.collection(this.collectionName).find(filter, { ...(rest as object), ...options, batchSize }),
    );
  }

  aggregateInBatches(pipeline: Document[], options: Document = {}, batchSize = 500): AsyncGenerator<Document[]> {
    return this.#stream((own) =>
      this.db.collection(this.collectionName).aggregate(pipeline, { ...options, ...own, batchSize }),
    );
  }

  /** For a pipeline whose whole result fits one reply. */
  async aggregate(pipeline: Document[], scope: Scope = {}): Promise<Document[]> {
    const { collation, let: variables } = scope;
    const cursor = { batchSize: WHOLE_RESULT };
    const reply = await this.command({ aggregate: this.collectionName, pipeline, cursor, collation, let: variables });
    return reply.cursor.firstBatch;
  }

  async *#stream(open: (options: Document) => Cursor): AsyncGenerator<Document[]> {
    const timeoutMS = this.deadline.remainingMS();
    const cursor = open({ ...TYPED, readPreference: "primary", readConcern: "local", maxTimeMS: timeoutMS, timeoutMS });
    try {
      while (await this.deadline.race(cursor.hasNext())) yield withoutDbRefs(cursor.readBufferedDocuments());
    } finally {
      // Closing waits for the server, which must not hold the caller beyond the deadline.
      await this.deadline.race(cursor.close()).catch(() => {});
    }
  }
}

interface Cursor {
  hasNext(): Promise<boolean>;
  readBufferedDocuments(): Document[];
  close(): Promise<void>;
}
