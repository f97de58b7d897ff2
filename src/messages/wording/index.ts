import type { Violation } from "../../check/violation.js";
import type { Privacy } from "../privacy/privacy.js";
import { containerWordings } from "./containers.js";
import { negation } from "./negation.js";
import type { Requirement } from "./requirement.js";
import { unionWordings } from "./unions.js";
import { valueWordings } from "./values.js";

/** The words for one keyword. They are asked for only where its operand is known. */
export interface Wording {
  /** What the value must be. It quotes nothing of the document. */
  rule(violation: Violation): Requirement;
  /** The end of the sentence, such as ", found -4". */
  found?(violation: Violation, privacy: Privacy): string;
  /** Ajv's `params` for the keyword. */
  params?(violation: Violation): Record<string, unknown>;
}

/** For every keyword of `$jsonSchema` that can be broken itself, and does not only lead to other schemas. */
export const WORDINGS: ReadonlyMap<string, Wording> = new Map(
  Object.entries({ ...valueWordings, ...containerWordings, ...unionWordings, not: negation }),
);
