import { type FileHandle, open } from "node:fs/promises";
import { dirname } from "node:path";
import type { Document } from "mongodb";
import { type Entry, type Identity, identityText, type Mark, type Path, type ValueChange } from "./entry.js";
import { recordBytes, recordOf, recordsIn } from "./journal-records.js";
import { fileProblem, OWNER_ONLY, systemText } from "./private-file.js";

const FORMAT = "mongo-why/journal";
/** Format 2 only adds fields to format 1, so a journal of either is read, and continued, in the same way. */
const VERSIONS = [2, 1];
const LONGEST_HEADER = 1024;

const ENTRIES_PER_PART = 1000;
const BYTES_PER_PART = 2 * 1024 * 1024;

/** What the start of a file lacks of a header for this collection: all of it in a new file, and a part after an interrupted start. */
function restOfHeader(start: Buffer, namespace: string): Buffer | undefined {
  const headers = VERSIONS.map((version) => recordBytes({ format: FORMAT, version, namespace }));
  const begins = (header: Buffer) => start.subarray(0, header.length).equals(header.subarray(0, start.length));
  return headers.find(begins)?.subarray(start.length);
}

function openFile(path: string, flags: string): Promise<FileHandle> {
  if (typeof path !== "string" || path === "") throw new TypeError("mongo-why: journal must be the path of a file");
  return open(path, flags, OWNER_ONLY).catch((error) =>
    Promise.reject(fileProblem(path, `cannot be opened: ${systemText(error)}`, error)),
  );
}

async function namespaceIn(file: FileHandle, path: string, size: number): Promise<string> {
  const { value: first } = await recordsIn(file, 0, Math.min(size, LONGEST_HEADER)).next();
  const header = first?.start === 0 ? recordOf(first) : {};
  if (header.format !== FORMAT) throw fileProblem(path, "is not a journal of mongo-why repair");
  if (!VERSIONS.includes(Number(header.version)))
    throw fileProblem(path, `is a journal of version ${header.version}, which needs a later mongo-why`);
  return header.namespace;
}

/** A new file's name is on disk only once its folder is. Windows cannot open a folder, and has no need. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(dirname(path)).catch(() => undefined);
  await folder?.sync().catch(() => {});
  await folder?.close();
}

/** A journal that is open for appending. */
export class Journal {
  private constructor(
    private readonly file: FileHandle,
    private readonly path: string,
  ) {}

  /** Starts a journal, or goes on with one of the same collection. */
  static async open(path: string, namespace: string): Promise<Journal> {
    const file = await openFile(path, "a+");
    const journal = new Journal(file, path);
    try {
      const status = await file.stat();
      if (!status.isFile()) throw fileProblem(path, "is not a regular file, so it cannot be a journal");
      const { buffer: start } = await file.read(Buffer.alloc(Math.min(status.size, LONGEST_HEADER)), 0, undefined, 0);
      const lacking = restOfHeader(start, namespace);
      if (!lacking)
        throw fileProblem(
          path,
          `is the journal of ${await namespaceIn(file, path, status.size)}; name another file for ${namespace}`,
        );
      if ((status.mode & 0o777) !== OWNER_ONLY) await file.chmod(OWNER_ONLY);
      await journal.#append([lacking, recordBytes({ started: new Date() })], true);
      await syncFolder(path);
      return journal;
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** Resolves once the entries are on disk. Only then may they be sent. */
  record(entries: readonly Entry[]): Promise<void> {
    return this.#append(entries.map(recordBytes), true);
  }

  /** Notes which of the last entries the server is known not to have made. Without the note, undo finds out itself. */
  settle(unwritten: readonly Entry[]): Promise<void> {
    const keys = unwritten.some(({ key }) => key) ? unwritten.map(({ key }) => key) : undefined;
    return this.#append([recordBytes({ unwritten: unwritten.map(({ _id }) => _id), keys })], false);
  }

  close(): Promise<void> {
    return this.file.close();
  }

  async #append(records: readonly Buffer[], mustLast: boolean): Promise<void> {
    try {
      await this.file.appendFile(Buffer.concat(records));
      if (mustLast) await this.file.datasync();
    } catch (error) {
      throw fileProblem(this.path, `cannot be written: ${systemText(error)}`, error);
    }
  }
}

/** Positions and indexes come back as BSON's ints. */
const numberOf = (stored: unknown) => (stored === undefined ? undefined : Number(stored));
const pathOf = (steps: unknown[]): Path => steps.map((step) => (typeof step === "string" ? step : Number(step)));

function entryOf({ _id, key, changes, marks }: Document): Entry {
  const changeOf = (change: Document): ValueChange => ({
    ...change,
    path: pathOf(change.path),
    position: numberOf(change.position),
  });
  const markOf = ({ path, by, length, digest }: Document): Mark => ({
    path: pathOf(path),
    by,
    length: numberOf(length),
    digest,
  });
  return { _id, key, changes: changes.map(changeOf), marks: marks?.map(markOf) };
}

/** A journal that is open for reading. */
export class JournalReader {
  /** Places at which records are missing, other than at the end of an interrupted run. */
  damaged = 0;

  private constructor(
    private readonly file: FileHandle,
    private readonly size: number,
    readonly namespace: string,
  ) {}

  static async open(path: string): Promise<JournalReader> {
    const file = await openFile(path, "r");
    try {
      const status = await file.stat();
      return new JournalReader(file, status.size, await namespaceIn(file, path, status.isFile() ? status.size : 0));
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** The entries that may have been written, the latest first, in lists that hold no document twice. */
  async *backwards(): AsyncGenerator<{ entries: Entry[]; share: number }> {
    const unwritten = new Set<string>();
    let end = this.size;
    for (const start of (await this.#partStarts()).reverse()) {
      const records: Document[] = [];
      for await (const record of recordsIn(this.file, start, end)) records.push(recordOf(record));
      const share = 1 - start / this.size;
      const lists: Entry[][] = [];
      const timesMet = new Map<string, number>();
      for (const record of records.reverse()) {
        // A note is about the entries since the note or the start before it.
        if (!record.changes) unwritten.clear();
        for (const [index, _id] of (record.unwritten ?? []).entries())
          unwritten.add(identityText({ _id, key: record.keys?.[index] }));
        const key = record.changes && identityText(record as Identity);
        if (!key || unwritten.has(key)) continue;
        // One document can be known with its shard key and without, so the `_id` alone decides here.
        const id = identityText({ _id: record._id });
        const depth = timesMet.get(id) ?? 0;
        timesMet.set(id, depth + 1);
        lists[depth] ??= [];
        lists[depth].push(entryOf(record));
      }
      for (const entries of lists) yield { entries, share };
      end = start;
    }
  }

  close(): Promise<void> {
    return this.file.close();
  }

  /** Cuts the file into parts that fit in memory. */
  async #partStarts(): Promise<number[]> {
    const starts = [0];
    let count = 0;
    for await (const record of recordsIn(this.file, 0, this.size)) {
      if (record.followsGap && recordOf(record).started === undefined) this.damaged++;
      if (++count <= ENTRIES_PER_PART && record.start - (starts.at(-1) as number) <= BYTES_PER_PART) continue;
      starts.push(record.start);
      count = 1;
    }
    return starts;
  }
}
