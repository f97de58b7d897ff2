import type { Violation } from "../../check/violation.js";
import type { Privacy } from "../privacy/privacy.js";
import type { Requirement } from "./requirement.js";

/** The words for one keyword. They are asked for only where its operand is known. */
export interface Wording {
  /** What the value must be. It quotes nothing of the document. */
  rule(violation: Violation): Requirement;
  /** The end of the sentence, such as ", found -4". */
  found?(violation: Violation, privacy: Privacy): string;
  /** Ajv's `params` for the keyword. */
  params?(violation: Violation): Record<string, unknown>;
}
