import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

/** A function that gives a new path for a journal. Call it at the top of a test file. */
export function journalPaths() {
  const folder = mkdtempSync(join(tmpdir(), "mongo-why-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  let made = 0;
  return () => join(folder, `journal-${++made}`);
}

/** Each stored document's bytes. */
export const bytesIn = async (collection) =>
  (await collection.find({}, { raw: true, enableUtf8Validation: false }).toArray()).map((raw) =>
    Buffer.from(raw).toString("hex"),
  );
