import { containerWordings } from "./containers.js";
import { logicWordings } from "./logic.js";
import { valueWordings } from "./values.js";
import type { Wording } from "./wording.js";

/** For every keyword of `$jsonSchema` that can be broken itself, and does not only lead to other schemas. */
export const WORDINGS: ReadonlyMap<string, Wording> = new Map(
  Object.entries({ ...valueWordings, ...containerWordings, ...logicWordings }),
);
