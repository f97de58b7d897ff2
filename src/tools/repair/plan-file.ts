import type { FileHandle } from "node:fs/promises";
import { BSON } from "mongodb";
import { type Grade, listEnclosingKeys, listPlaces, pickBoldestGrade, placeKey } from "../fixes/fix.js";
import type { PlannedWrite } from "./pass.js";
import { createFileError, OWNER_ONLY, openFile, throwSystemError } from "./private-file.js";

const START_BYTES = 64 * 1024;
const PLAN_START = /^\{"_id":.*?,"path":".*?","grade":"(?:lossless|guess|given)"/;

/** A line for each change. A change can hold several fixes, or lie inside one, and gets the boldest of their grades. */
function formatLines({ plan, entry }: PlannedWrite): string[] {
  const gradeAtPlace = new Map<string, Grade>();
  const gradeWithinPlace = new Map<string, Grade>();
  const addGrade = (grades: Map<string, Grade>, key: string, grade: Grade) =>
    grades.set(key, pickBoldestGrade([grade, grades.get(key)]) ?? grade);
  for (const fix of plan.fixes) {
    for (const place of listPlaces(fix)) {
      addGrade(gradeAtPlace, placeKey(place), fix.grade);
      for (const key of listEnclosingKeys(place)) addGrade(gradeWithinPlace, key, fix.grade);
    }
  }
  return entry.changes.map(({ path, before, after }) => {
    const steps = path.map(String);
    const grades = [
      gradeWithinPlace.get(placeKey(steps)),
      ...listEnclosingKeys(steps).map((key) => gradeAtPlace.get(key)),
    ];
    const line: Record<string, unknown> = { _id: entry._id, path: steps.join("."), grade: pickBoldestGrade(grades) };
    if (before !== undefined) line.before = before;
    if (after !== undefined) line.after = after;
    return `${BSON.EJSON.stringify(line, { relaxed: false })}\n`;
  });
}

/** The file of the option `plan`, which gets every planned change as a JSON line. */
export class PlanFile {
  private constructor(
    private readonly file: FileHandle,
    private readonly path: string,
  ) {}

  /** An earlier plan is replaced. Any other file is kept, as it may be a journal, a schema or an export. */
  static open(path: string): Promise<PlanFile> {
    return openFile(path, "a+", async (file) => {
      if ((await file.stat()).isFile()) {
        const { buffer, bytesRead } = await file.read(Buffer.alloc(START_BYTES), 0, START_BYTES, 0);
        if (bytesRead > 0 && !PLAN_START.test(buffer.toString()))
          throw createFileError(path, "holds something other than a plan, and is not overwritten; name another file");
        await file.chmod(OWNER_ONLY);
        await file.truncate();
      }
      return new PlanFile(file, path);
    });
  }

  async add(writes: readonly PlannedWrite[]): Promise<void> {
    const lines = writes.flatMap(formatLines).join("");
    await this.file.appendFile(lines).catch((error) => throwSystemError(this.path, "written", error));
  }

  close(): Promise<void> {
    return this.file.close();
  }
}
