import { containerWordings } from "./containers.js";
import { negation } from "./negation.js";
import { unionWordings } from "./unions.js";
import { valueWordings } from "./values.js";
import type { Wording } from "./wording.js";

/** For every keyword of `$jsonSchema` that can be broken itself, and does not only lead to other schemas. */
export const WORDINGS: ReadonlyMap<string, Wording> = new Map(
  Object.entries({ ...valueWordings, ...containerWordings, ...unionWordings, not: negation }),
);
