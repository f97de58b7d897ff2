import { type FileHandle, open } from "node:fs/promises";
import { dirname } from "node:path";
import type { Document } from "mongodb";
import { encodeIdentity, type ItemMark, type JournalEntry, type Path, type ValueChange } from "./entry.js";
import { encodeRecord, parseRecord, readRecords } from "./journal-records.js";
import { createFileError, OWNER_ONLY, openFile, throwSystemError } from "./private-file.js";

// A journal is a list of records. The first is the header. Then each run appends `{ started }`, and for each batch its
// entries, before it sends them, and `{ unwritten }`, once it knows which of them the server has not made.

const FORMAT = "mongo-why/journal";
/** Format 2 only adds fields to format 1, so a journal of either is read, and continued, in the same way. */
const VERSIONS = [2, 1];
const LONGEST_HEADER = 1024;

const ENTRIES_PER_PART = 1000;
const BYTES_PER_PART = 2 * 1024 * 1024;

/**
 * The bytes that complete this collection's header: all of them for a new file, and some after an interrupted start.
 * It gives `undefined` if the file starts with anything else.
 */
function findMissingHeaderBytes(start: Buffer, namespace: string): Buffer | undefined {
  const headers = VERSIONS.map((version) => encodeRecord({ format: FORMAT, version, namespace }));
  const matchesStart = (header: Buffer) => start.subarray(0, header.length).equals(header.subarray(0, start.length));
  return headers.find(matchesStart)?.subarray(start.length);
}

function checkPath(path: unknown): void {
  if (typeof path !== "string" || path === "") throw new TypeError("mongo-why: journal must be the path of a file");
}

async function readNamespace(file: FileHandle, path: string, size: number): Promise<string> {
  const { value: first } = await readRecords(file, 0, Math.min(size, LONGEST_HEADER)).next();
  const header = first?.start === 0 ? parseRecord(first) : {};
  if (header.format !== FORMAT) throw createFileError(path, "is not a journal of mongo-why repair");
  if (!VERSIONS.includes(Number(header.version)))
    throw createFileError(path, `is a journal of version ${header.version}, which needs a later mongo-why`);
  return header.namespace;
}

/** A new file's name is on disk only once its folder is. Windows cannot open a folder, and has no need. */
export async function syncFolder(path: string): Promise<void> {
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
    checkPath(path);
    return openFile(path, "a+", async (file) => {
      const journal = new Journal(file, path);
      const status = await file.stat();
      if (!status.isFile()) throw createFileError(path, "is not a regular file, so it cannot be a journal");
      const { buffer: start } = await file.read(Buffer.alloc(Math.min(status.size, LONGEST_HEADER)), 0, undefined, 0);
      const missingHeader = findMissingHeaderBytes(start, namespace);
      if (!missingHeader) {
        const other = await readNamespace(file, path, status.size);
        throw createFileError(path, `is the journal of ${other}; name another file for ${namespace}`);
      }
      if ((status.mode & 0o777) !== OWNER_ONLY) await file.chmod(OWNER_ONLY);
      await journal.#append([missingHeader, encodeRecord({ started: new Date() })], true);
      await syncFolder(path);
      return journal;
    });
  }

  /** Resolves once the entries are on disk. Only then may they be sent. */
  recordEntries(entries: readonly JournalEntry[]): Promise<void> {
    return this.#append(entries.map(encodeRecord), true);
  }

  /** Records which of the last entries the server has not made. If this record is lost, undo finds that out itself. */
  recordUnwritten(unwritten: readonly JournalEntry[]): Promise<void> {
    const keys = unwritten.some(({ key }) => key) ? unwritten.map(({ key }) => key) : undefined;
    return this.#append([encodeRecord({ unwritten: unwritten.map(({ _id }) => _id), keys })], false);
  }

  close(): Promise<void> {
    return this.file.close();
  }

  async #append(records: readonly Buffer[], mustSync: boolean): Promise<void> {
    try {
      await this.file.appendFile(Buffer.concat(records));
      if (mustSync) await this.file.datasync();
    } catch (error) {
      throwSystemError(this.path, "written", error);
    }
  }
}

/** Positions and indexes come back as BSON's ints. */
const parseNumber = (stored: unknown) => (stored === undefined ? undefined : Number(stored));
const parsePath = (steps: unknown[]): Path => steps.map((step) => (typeof step === "string" ? step : Number(step)));

function parseEntry({ _id, key, changes, marks }: Document): JournalEntry {
  const parseChange = (change: Document): ValueChange => ({
    ...change,
    path: parsePath(change.path),
    position: parseNumber(change.position),
  });
  const parseMark = ({ path, by, length, digest }: Document): ItemMark => ({
    path: parsePath(path),
    by,
    length: parseNumber(length),
    digest,
  });
  return { _id, key, changes: changes.map(parseChange), marks: marks?.map(parseMark) };
}

/**
 * Turns records, the latest first, into lists of entries in which no document comes twice. `unwritten` holds the
 * identities from the last `{ unwritten }` that was met, and is kept from one part of the file to the next.
 */
function groupEntries(records: readonly Document[], unwritten: Set<string>): JournalEntry[][] {
  const lists: JournalEntry[][] = [];
  const timesMet = new Map<string, number>();
  for (const record of records) {
    if (!record.changes) {
      // An `{ unwritten }` is only about the entries that come directly before it.
      unwritten.clear();
      for (const [index, _id] of (record.unwritten ?? []).entries())
        unwritten.add(encodeIdentity({ _id, key: record.keys?.[index] }));
      continue;
    }
    const entry = parseEntry(record);
    if (unwritten.has(encodeIdentity(entry))) continue;
    // One run may have known the shard key and another not, so the `_id` alone decides here.
    const id = encodeIdentity({ _id: entry._id });
    const listIndex = timesMet.get(id) ?? 0;
    timesMet.set(id, listIndex + 1);
    lists[listIndex] ??= [];
    lists[listIndex].push(entry);
  }
  return lists;
}

export class JournalReader {
  /** The number of places at which records are missing, other than at the end of an interrupted run. */
  damagedPlaces = 0;

  private constructor(
    private readonly file: FileHandle,
    private readonly size: number,
    readonly namespace: string,
  ) {}

  static async open(path: string): Promise<JournalReader> {
    checkPath(path);
    return openFile(path, "r", async (file) => {
      const status = await file.stat();
      return new JournalReader(file, status.size, await readNamespace(file, path, status.isFile() ? status.size : 0));
    });
  }

  /** The entries that may have been written, the latest first. `share` is the part of the file that has been read. */
  async *readBackwards(): AsyncGenerator<{ entries: JournalEntry[]; share: number }> {
    const unwritten = new Set<string>();
    let end = this.size;
    for (const start of (await this.#findPartStarts()).reverse()) {
      const records: Document[] = [];
      for await (const record of readRecords(this.file, start, end)) records.push(parseRecord(record));
      const share = 1 - start / this.size;
      for (const entries of groupEntries(records.reverse(), unwritten)) yield { entries, share };
      end = start;
    }
  }

  close(): Promise<void> {
    return this.file.close();
  }

  /** Cuts the file into parts that fit in memory. */
  async #findPartStarts(): Promise<number[]> {
    const starts = [0];
    let count = 0;
    for await (const record of readRecords(this.file, 0, this.size)) {
      if (record.followsGap && parseRecord(record).started === undefined) this.damagedPlaces++;
      count++;
      const partBytes = record.start - (starts.at(-1) ?? 0);
      if (count <= ENTRIES_PER_PART && partBytes <= BYTES_PER_PART) continue;
      starts.push(record.start);
      count = 1;
    }
    return starts;
  }
}
