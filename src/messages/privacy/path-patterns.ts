import { isIndex } from "../../mongo/bson/fields.js";
import type { Steps } from "../../mongo/bson/paths.js";
import { parseUserPath } from "../../mongo/bson/user-path.js";

/** The patterns of the option `redact` or `reveal`. A path also stands for the fields that are spelt just so. */
export function patternsOf(paths: readonly string[]): Steps[] {
  return paths.flatMap((path) => {
    const literally = path.split(".");
    const parsed = parseUserPath(path);
    return parsed && parsed.join("\0") !== literally.join("\0") ? [literally, parsed] : [literally];
  });
}

/**
 * Whether the pattern names this path or a parent of it. `*` is one step and `**` any number of them. A pattern need
 * not spell out array indexes, and with `indexesLeftOut` the path does not.
 */
export function covers(pattern: Steps, steps: Steps, indexesLeftOut: boolean): boolean {
  let reached = new Set([0]);
  for (let position = 0; ; position++) {
    for (const at of reached) {
      const mayBeIndex = pattern[at] === "*" || isIndex(pattern[at] ?? "");
      if (pattern[at] === "**" || (indexesLeftOut && mayBeIndex)) reached.add(at + 1);
    }
    const step = steps[position];
    if (reached.has(pattern.length)) return true;
    if (step === undefined) return false;
    const next = new Set(isIndex(step) ? reached : []);
    for (const at of reached) {
      if (pattern[at] === "**") next.add(at);
      else if (pattern[at] === "*" || pattern[at] === step) next.add(at + 1);
    }
    reached = next;
  }
}
