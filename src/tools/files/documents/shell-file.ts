import { hasMoreTokens, MOST_TOKENS } from "../syntax/literals.js";
import { UserError } from "../user-error.js";
import { sampled } from "./chunks.js";
import type { Located, ScriptWrite } from "./located.js";
import { shellDocuments } from "./shell-documents.js";

/** A syntax tree takes some fifty times the memory of its text, so a longer script is read document by document. */
const LONGEST_SCRIPT = 16 * 1024 * 1024;
const STARTS_AS_DATA = /^\s*[[{]/;
const SCRIPT_CALL = /\.(?:insert(?:One|Many)?|createCollection|runCommand|command|bulkWrite|updateOne)\s*\(/;

const isParseable = (text: string) => text.length < LONGEST_SCRIPT && !hasMoreTokens(text, MOST_TOKENS);

async function* largeScript(chunks: AsyncIterable<string>, label: string): AsyncGenerator<Located[]> {
  try {
    yield* shellDocuments(chunks, label);
  } catch (error) {
    throw new UserError(`${asUserError(error).message}; a script this large may hold only inserts of plain values`);
  }
}

async function readAll(batches: AsyncIterable<Located[]>): Promise<Located[][]> {
  const all: Located[][] = [];
  for await (const batch of batches) all.push(batch);
  return all;
}

function asUserError(error: unknown): UserError {
  if (error instanceof UserError) return error;
  throw error;
}

interface ShellFile {
  readonly sample: string;
  readonly label: string;
  readonly onScript?: (writes: readonly ScriptWrite[]) => Promise<void> | void;
}

/** A file in the shell's syntax is a script, whose writes go to `onScript`, or else a list of documents. */
export async function* shellFile(chunks: AsyncGenerator<string>, file: ShellFile): AsyncGenerator<Located[]> {
  const { sample, label, onScript } = file;
  const [text, all] = await sampled(chunks, STARTS_AS_DATA.test(sample) ? 0 : LONGEST_SCRIPT);
  if (!SCRIPT_CALL.test(text)) return yield* shellDocuments(all, label);
  if (!isParseable(text)) return yield* largeScript(all, label);
  const writes = await import("./seed-script.js")
    .then(({ scriptWrites }) => scriptWrites(text, label))
    .catch(asUserError);
  if (Array.isArray(writes) && writes.length > 0) return await onScript?.(writes);
  // What looked like a call may be a comment or a text among documents.
  const batches = await readAll(shellDocuments(all, label)).catch(asUserError);
  if (Array.isArray(batches)) return yield* batches;
  if (writes instanceof UserError) throw writes;
}
