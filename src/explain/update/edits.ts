import type { Steps } from "../../mongo/bson/paths.js";
import type { Operation } from "./update.js";

/** One operation as it was carried out on one value. It may have left that value as it was. */
export interface Edit {
  readonly operation: Operation;
  /** The value's place, with an index for each positional step of the operation. */
  readonly steps: Steps;
  /** `undefined` for an absent field. */
  readonly before: unknown;
}

/** What the operators of an update wrote. No edit is at or above the place of another. */
export type Edits = readonly Edit[];

/** Finds the edit at or above a path. `$[]` can make one for each item of a long array, hence the index. */
export function editFinder(edits: Edits): (steps: Steps) => Edit | undefined {
  let byPlace: Map<string, Edit> | undefined;
  return (steps) => {
    byPlace ??= new Map(edits.map((edit) => [edit.steps.join("\0"), edit]));
    for (let depth = 1; depth <= steps.length; depth++) {
      const edit = byPlace.get(steps.slice(0, depth).join("\0"));
      if (edit) return edit;
    }
    return undefined;
  };
}
