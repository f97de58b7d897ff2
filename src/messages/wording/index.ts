import { isQueryRule, isRuleKnown, type Violation } from "../../check/violation.js";
import type { Steps } from "../../mongo/bson/fields.js";
import { promoted } from "../../mongo/bson/typed.js";
import type { Privacy } from "../privacy/privacy.js";
import { containerWordings } from "./containers.js";
import { negation } from "./negation.js";
import type { Requirement } from "./requirement.js";
import { unionWordings } from "./unions.js";
import { valueWordings } from "./values.js";

/** The words for one keyword. These functions are called only where `isRuleKnown` holds. */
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

/** An issue's `params`. `shown` is its path as it may be printed, as the name of an extra field can be hidden. */
export function buildParams(violation: Violation, shown: Steps): Record<string, unknown> {
  const { keyword, operand, field } = violation;
  if (isQueryRule(violation)) return operand === undefined ? {} : { operand: promoted(operand) };
  if (!isRuleKnown(violation)) return {};
  const isNameChanged = field !== undefined && shown.at(-1) !== field;
  return WORDINGS.get(keyword)?.params?.(isNameChanged ? { ...violation, field: shown.at(-1) } : violation) ?? {};
}
