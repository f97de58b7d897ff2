import type { Document } from "mongodb";
import type { Steps } from "../../bson/paths.js";
import { isCiphertext } from "../../bson/type.js";
import { clockVariableIn } from "../../rules/clauses.js";
import { isQueryRule, stepsOf } from "../../rules/violation.js";
import { asksPresence } from "../wording/queries.js";
import type { Hint } from "./hint.js";

export const undefinedSentAsNull: Hint = (violation, { write }) =>
  (violation.foundType === "null" || violation.keyword === "additionalProperties") &&
  write.gaveUndefined?.(stepsOf(violation))
    ? "the driver sends undefined as null; leave the field out, or set ignoreUndefined: true"
    : undefined;

export const pushedWithoutEach: Hint = ({ foundType, steps }, { write }) => {
  const operator = foundType === "array" ? write.pushedArray?.(steps) : undefined;
  return operator && `${operator} adds an array as one item; pass { $each: [...] } to add its items`;
};

export const upsertLacksField: Hint = ({ keyword, operand, steps, fields }, { write }) => {
  const isAbsent = steps.length > 0 && [...(fields?.values() ?? [])].some((values) => values.length === 0);
  const isMissing =
    keyword === "required" || keyword === "dependencies" || (keyword === "$exists" ? asksPresence(operand) : isAbsent);
  return write.upserted && isMissing
    ? "the upsert found no document and made a new one; give this field in $setOnInsert"
    : undefined;
};

export const alreadyStored: Hint = (violation, { write }) =>
  write.wasStored?.(violation)
    ? 'the stored document already had this fault before the update; mend it in this update, or use validationLevel "moderate"'
    : undefined;

/** Whether the caller's own value, before the driver saw it, is `undefined` at this path. */
export function holdsUndefined(root: unknown, steps: Steps): boolean {
  let value = root;
  for (const step of steps) {
    if (typeof value !== "object" || value === null) return false;
    if (value instanceof Map ? !value.has(step) : !Object.hasOwn(value, step)) return false;
    value = value instanceof Map ? value.get(step) : (value as Document)[step];
  }
  return value === undefined;
}

export const frozenClock: Hint = (violation) => {
  const variable = isQueryRule(violation) && violation.schema && clockVariableIn(violation.schema);
  if (!variable) return undefined;
  const cause =
    violation.thrown === undefined
      ? `${variable} is frozen in a validator, at the time when the server loaded it`
      : `${variable} is not the time of the write in a validator`;
  return `${cause}; compare with a field that the write sets, or check the time in the application`;
};

export const sentAsPlainText: Hint = ({ keyword, value }) =>
  keyword === "encrypt" && !isCiphertext(value)
    ? "write it through a client with autoEncryption, or pass the result of ClientEncryption.encrypt"
    : undefined;
