// The paths in a user's fixes, in which `*` is any array item.
import type { Document } from "mongodb";
import { isIndex, type Steps, valueAt } from "../../mongo/bson/fields.js";
import { quoted } from "../../mongo/bson/literal.js";
import { parseUserPath } from "../../mongo/bson/user-path.js";

/** A step that speaks of array items, such as `$[]` or `lines[0]`. */
const ITEM_STEP = /^\$(?:\[.*\])?$|\[[*\d]*\]$/;

/** A repair writes, so a path that can be a field's own name, such as `size["eu"]`, means that field alone. */
function splitPath(path: string): Steps | undefined {
  const names = path.split(".");
  if (names.includes("")) return undefined;
  if (!names.some((name) => ITEM_STEP.test(name))) return names;
  const steps = parseUserPath(path);
  const isWritable = (step: string) => step !== "" && step !== "**" && !step.includes(".");
  return steps?.every(isWritable) ? steps : undefined;
}

export function parsePattern(option: string, path: unknown): Steps {
  const refuse = (problem: string) => new TypeError(`mongo-why: ${option} ${quoted(String(path))} ${problem}`);
  const steps = typeof path === "string" ? splitPath(path) : undefined;
  if (!steps) throw refuse("is not a path, such as lines.*.qty");
  if (steps[0] === "_id") throw refuse("would change an _id, which repair never does");
  return steps;
}

/** The same text for every way to write a path. */
export const normalizePath = (option: string, path: unknown): string => parsePattern(option, path).join(".");

/** The indexes that a pattern's stars stand for, if it names this place. */
export function matchPattern(pattern: Steps, steps: Steps, document: Document): string[] | undefined {
  const isItem = (depth: number) =>
    isIndex(steps[depth] as string) && Array.isArray(valueAt(document, steps.slice(0, depth)));
  const fits =
    pattern.length === steps.length &&
    pattern.every((step, depth) => (step === "*" ? isItem(depth) : step === steps[depth]));
  return fits ? steps.filter((_, depth) => pattern[depth] === "*") : undefined;
}

/** Whether a fix with this path would reach this place. Not every name can be spelt in a path. */
export function namesPlace(path: string, steps: Steps, document: Document): boolean {
  const pattern = splitPath(path);
  return pattern !== undefined && pattern[0] !== "_id" && matchPattern(pattern, steps, document) !== undefined;
}
