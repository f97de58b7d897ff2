import { type FileHandle, open } from "node:fs/promises";
import { BSON } from "mongodb";
import { type Grade, placeKey, placesOf, placesUpTo } from "../fixes/fix.js";
import { boldest } from "../fixes/plan.js";
import type { Mending } from "./pass.js";
import { fileProblem, OWNER_ONLY, systemText } from "./private-file.js";

const START_BYTES = 64 * 1024;
const PLAN_START = /^\{"_id":.*?,"path":".*?","grade":"(?:lossless|guess|given)"/;

/** A change can be of a whole array that holds several fixes, or of one field in a value that a fix gives. */
function linesOf({ plan, entry }: Mending): string[] {
  const [at, within] = [new Map<string, Grade>(), new Map<string, Grade>()];
  const note = (grades: Map<string, Grade>, key: string, grade: Grade) =>
    grades.set(key, boldest([grade, grades.get(key) ?? grade]) as Grade);
  for (const fix of plan.fixes) {
    for (const place of placesOf(fix)) {
      note(at, placeKey(place), fix.grade);
      for (const key of placesUpTo(place)) note(within, key, fix.grade);
    }
  }
  return entry.changes.map(({ path, before, after }) => {
    const steps = path.map(String);
    const grades = [within.get(placeKey(steps)), ...placesUpTo(steps).map((key) => at.get(key))];
    const line: Record<string, unknown> = { _id: entry._id, path: steps.join("."), grade: boldest(grades) };
    if (before !== undefined) line.before = before;
    if (after !== undefined) line.after = after;
    return `${BSON.EJSON.stringify(line, { relaxed: false })}\n`;
  });
}

/** Every planned change as a JSON line. */
export class PlanFile {
  private constructor(
    private readonly file: FileHandle,
    private readonly path: string,
  ) {}

  /** An earlier plan is replaced. Any other file is kept, as it may be a journal, a schema or an export. */
  static async open(path: string): Promise<PlanFile> {
    const file = await open(path, "a+", OWNER_ONLY).catch((error) => {
      throw fileProblem(path, `cannot be opened: ${systemText(error)}`, error);
    });
    try {
      if ((await file.stat()).isFile()) {
        const { buffer, bytesRead } = await file.read(Buffer.alloc(START_BYTES), 0, START_BYTES, 0);
        if (bytesRead > 0 && !PLAN_START.test(buffer.toString()))
          throw fileProblem(path, "holds something other than a plan, and is not overwritten; name another file");
        await file.chmod(OWNER_ONLY);
        await file.truncate();
      }
      return new PlanFile(file, path);
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  async add(mendings: readonly Mending[]): Promise<void> {
    await this.file.appendFile(mendings.flatMap(linesOf).join("")).catch((error) => {
      throw fileProblem(this.path, `cannot be written: ${systemText(error)}`, error);
    });
  }

  close(): Promise<void> {
    return this.file.close();
  }
}
