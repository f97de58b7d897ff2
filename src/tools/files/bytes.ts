import { open } from "node:fs/promises";
import { pipeline, Readable } from "node:stream";
import { getSystemErrorMap } from "node:util";
import { createGunzip } from "node:zlib";
import { UserError } from "./user-error.js";

export type OnProgress = (share: number) => void;

export interface Bytes {
  /** The first bytes, enough to tell the format. `chunks` gives them again. */
  readonly head: Buffer;
  readonly chunks: AsyncIterable<Buffer>;
  readonly wasGzip?: boolean;
}

const HEAD_BYTES = 16;
const CHUNK_BYTES = 64 * 1024;

export function labelOf(path: string): string {
  return path === "-" ? "standard input" : path;
}

/** The content of a file or of standard input ("-"), with gzip undone. */
export async function openBytes(path: string, onProgress?: OnProgress): Promise<Bytes> {
  const stored = await peek(storedChunks(path, onProgress));
  const isGzip = stored.head.toString("hex", 0, 3) === "1f8b08" && !startsWithId(stored.head);
  return isGzip ? { ...(await peek(gunzipped(stored.chunks, labelOf(path)))), wasGzip: true } : stored;
}

/** BSON starts with a length, which can look like any format's signature. A first field `_id` settles it. */
export function startsWithId(head: Buffer): boolean {
  return head.toString("latin1", 5, 9) === "_id\0";
}

async function* storedChunks(path: string, onProgress?: OnProgress): AsyncGenerator<Buffer> {
  try {
    // Opening /dev/stdin fails when it is a socket, as it is under a Node.js parent.
    if (path === "-" || path === "/dev/stdin") return yield* process.stdin;
    const file = await open(path);
    const { size } = await file.stat();
    let position = 0;
    for await (const chunk of file.createReadStream({ highWaterMark: CHUNK_BYTES })) {
      position += chunk.length;
      if (size > 0) onProgress?.(Math.min(1, position / size));
      yield chunk;
    }
  } catch (error) {
    const { code, errno } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    throw new UserError(`${labelOf(path)}: ${describeFailure(code, errno)}`, { cause: error });
  }
}

function describeFailure(code: string, errno = 0): string {
  if (code === "ENOENT" || code === "ENOTDIR") return "no such file; check the path";
  if (code === "EISDIR") return "this is a directory; name a file in it";
  return `cannot be read: ${getSystemErrorMap().get(errno)?.[1] ?? code}`;
}

async function* gunzipped(chunks: AsyncIterable<Buffer>, label: string): AsyncGenerator<Buffer> {
  try {
    const source = Readable.from(chunks, { objectMode: false });
    // The callback has nothing to do, since reading the last stream throws the same error.
    yield* pipeline(source, createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (!code?.startsWith("Z_")) throw error;
    const problem = code === "Z_BUF_ERROR" ? "is cut short" : "is corrupt";
    throw new UserError(`${label}: the gzip data ${problem}; copy or compress the file again`, { cause: error });
  }
}

async function peek(source: AsyncGenerator<Buffer>): Promise<Bytes> {
  let head: Buffer = Buffer.alloc(0);
  while (head.length < HEAD_BYTES) {
    const next = await source.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* chunks(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* source;
    } finally {
      await source.return(undefined);
    }
  }
  return { head, chunks: chunks() };
}
