import { listValueSchemas } from "../../check/schema-trail.js";
import { isMissingField, stepsOf } from "../../check/violation.js";
import { isIndex } from "../../mongo/bson/fields.js";
import { quoted } from "../../mongo/bson/literal.js";
import type { Steps } from "../../mongo/bson/paths.js";
import { isCiphertext, isDocument } from "../../mongo/bson/type.js";
import { holdsEncrypt } from "../../schema/positions.js";
import type { Change, WriteFacts } from "../write-facts.js";
import { type Hint, wantedTypes } from "./hint.js";

export const undefinedSentAsNull: Hint = (violation, { write, trail }) => {
  const given =
    violation.foundType === "null" || violation.keyword === "additionalProperties"
      ? write.given?.(stepsOf(violation))
      : undefined;
  if (!given || given.value !== undefined) return undefined;
  const isRequired = listValueSchemas(trail.slice(0, -1)).some(({ required }) =>
    required?.includes(violation.steps.at(-1)),
  );
  // Left out of an update, a required field keeps its value.
  if (isRequired && !write.changeAt)
    return "the value is undefined, which the driver sends as null; give it one, as the field is required";
  return "the driver sends undefined as null; leave the field out, or set ignoreUndefined: true";
};

/** The driver sends both as an empty document. */
export const promiseOrSet: Hint = ({ steps, foundType }, { write }) => {
  if (foundType !== "object") return undefined;
  const tag = Object.prototype.toString.call(write.given?.(steps)?.value);
  if (tag === "[object Promise]") return "this is a promise, which the driver sends as {}; await it first";
  return tag === "[object Set]" ? "the driver sends a Set as {}; pass Array.from(...)" : undefined;
};

export const pushedWithoutEach: Hint = ({ foundType, steps }, { write }) => {
  const change = foundType === "array" ? write.changeAt?.(steps) : undefined;
  const isOneItem = change?.depth === steps.length - 1 && Array.isArray(change.operand);
  return isOneItem && /^\$(?:push|addToSet)$/.test(change.by)
    ? `${change.by} adds an array as one item; pass { $each: [...] } to add its items`
    : undefined;
};

/** The operator that brought a value into being, by its own path or by one that leads into it. */
function findCreatingChange(value: unknown, steps: Steps, write: WriteFacts): Change | undefined {
  const change = write.changeAt?.(steps);
  if (change) return change.depth === steps.length && write.previousAt?.(steps) === undefined ? change : undefined;
  const [first] = isDocument(value) ? Object.entries(value) : [];
  return first && findCreatingChange(first[1], [...steps, first[0]], write);
}

export const indexIntoNothing: Hint = (violation, { write, shown }) => {
  const { value, steps } = violation;
  if (!write.changeAt || !isDocument(value) || !wantedTypes(violation).includes("array")) return undefined;
  const names = Object.keys(value);
  if (!names.every(isIndex)) return undefined;
  const makers = names.map((name) => findCreatingChange(value[name], [...steps, name], write));
  const [maker] = makers;
  if (!maker || makers.includes(undefined)) return undefined;
  return `where there is no array yet, ${maker.by} by an index makes an object; add the item with $push to ${quoted(shown.join("."))}, or $set the whole array`;
};

export const replacedDocument: Hint = (violation, { write, shown, hidden, hidesName }) => {
  const change = isMissingField(violation) ? write.changeAt?.(stepsOf(violation)) : undefined;
  if (!change?.replacedDocument || !isDocument(change.operand)) return undefined;
  const [name] = Object.keys(change.operand);
  const example =
    name === undefined || hidden || hidesName(name)
      ? ""
      : `, as in ${quoted([...shown.slice(0, change.depth), name].join("."))}`;
  return `to keep its other fields, set each one by its dotted path${example}`;
};

export const upsertLacksField: Hint = (violation, { write }) => {
  if (!write.upserted) return undefined;
  if (write.hasGuard)
    return "the upsert found no document and made a new one; if the filter's comparison is meant to block the update, remove upsert: true";
  if (!isMissingField(violation)) return undefined;
  const change = write.changeAt?.(stepsOf(violation));
  // The server refuses two operators of which one writes inside the other's value.
  return `the upsert found no document and made a new one; give this field in ${change ? `the value of ${change.by}` : "$setOnInsert"}`;
};

export const alreadyStored: Hint = (violation, { write, validator }) => {
  if (!write.isPastKnown || !write.wasStored?.(violation)) return undefined;
  const mend = "the stored document already had this fault before the update; mend it in this update";
  if (write.movesShard) return `${mend}, as a move to another shard is validated like an insert`;
  const moderateHelps = write.level !== "moderate" && validator !== undefined && !holdsEncrypt(validator);
  return moderateHelps ? `${mend}, or use validationLevel "moderate"` : mend;
};

export const sentAsPlainText: Hint = ({ keyword, value }) =>
  keyword === "encrypt" && !isCiphertext(value)
    ? "write it through a client with autoEncryption, or pass the result of ClientEncryption.encrypt"
    : undefined;
