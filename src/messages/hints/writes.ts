// Hints for a write that does something other than its author expects.
import { listValueSchemas } from "../../check/schema-trail.js";
import { getSteps, isMissingField } from "../../check/violation.js";
import { isIndex, type Steps } from "../../mongo/bson/fields.js";
import { quoted } from "../../mongo/bson/literal.js";
import { isCiphertext, isDocument } from "../../mongo/bson/type.js";
import { holdsEncrypt } from "../../schema/positions.js";
import type { Change, WriteFacts } from "../write-facts.js";
import { type Hint, wantedTypes } from "./hint.js";

export const undefinedSentAsNull: Hint = (violation, { write, trail }) => {
  if (violation.foundType !== "null" && violation.keyword !== "additionalProperties") return undefined;
  const given = write.given?.(getSteps(violation));
  if (!given || given.value !== undefined) return undefined;
  const parents = listValueSchemas(trail.slice(0, -1));
  const isRequired = parents.some(({ required }) => required?.includes(violation.steps.at(-1)));
  // Left out of an update, a required field keeps its value.
  if (isRequired && !write.changeAt)
    return "the value is undefined, which the driver sends as null; give it one, as the field is required";
  return "the driver sends undefined as null; leave the field out, or set ignoreUndefined: true";
};

export const promiseOrSet: Hint = ({ steps, foundType }, { write }) => {
  if (foundType !== "object") return undefined;
  const tag = Object.prototype.toString.call(write.given?.(steps)?.value);
  if (tag === "[object Promise]") return "this is a promise, which the driver sends as {}; await it first";
  return tag === "[object Set]" ? "the driver sends a Set as {}; pass Array.from(...)" : undefined;
};

export const pushedWithoutEach: Hint = ({ foundType, steps }, { write }) => {
  if (foundType !== "array") return undefined;
  const change = write.changeAt?.(steps);
  if (change?.by !== "$push" && change?.by !== "$addToSet") return undefined;
  if (change.depth !== steps.length - 1 || !Array.isArray(change.operand)) return undefined;
  return `${change.by} adds an array as one item; pass { $each: [...] } to add its items`;
};

/** The part of an update that created a value, by the value's own path or by a path that leads into it. */
function findCreatingChange(value: unknown, steps: Steps, write: WriteFacts): Change | undefined {
  const change = write.changeAt?.(steps);
  if (change) {
    const isNew = change.depth === steps.length && write.previousAt?.(steps) === undefined;
    return isNew ? change : undefined;
  }
  if (!isDocument(value)) return undefined;
  const [name] = Object.keys(value);
  return name === undefined ? undefined : findCreatingChange(value[name], [...steps, name], write);
}

/** `$set: { "tags.0": "a" }` makes `{ tags: { 0: "a" } }` where there is no `tags` yet. */
export const indexIntoNothing: Hint = (violation, { write, shown }) => {
  const { value, steps } = violation;
  if (!write.changeAt || !isDocument(value) || !wantedTypes(violation).includes("array")) return undefined;
  const names = Object.keys(value);
  if (!names.every(isIndex)) return undefined;
  const changes = names.map((name) => findCreatingChange(value[name], [...steps, name], write));
  const [change] = changes;
  if (!change || changes.includes(undefined)) return undefined;
  const advice = `add the item with $push to ${quoted(shown.join("."))}, or $set the whole array`;
  return `where there is no array yet, ${change.by} by an index makes an object; ${advice}`;
};

export const replacedDocument: Hint = (violation, { write, shown, hidden, hidesName }) => {
  const change = isMissingField(violation) ? write.changeAt?.(getSteps(violation)) : undefined;
  if (!change?.replacedDocument || !isDocument(change.operand)) return undefined;
  const [name] = Object.keys(change.operand);
  const advice = "to keep its other fields, set each one by its dotted path";
  if (name === undefined || hidden || hidesName(name)) return advice;
  return `${advice}, as in ${quoted([...shown.slice(0, change.depth), name].join("."))}`;
};

export const upsertLacksField: Hint = (violation, { write }) => {
  if (!write.upserted) return undefined;
  if (write.hasGuard)
    return "the upsert found no document and made a new one; if the filter's comparison is meant to block the update, remove upsert: true";
  if (!isMissingField(violation)) return undefined;
  const change = write.changeAt?.(getSteps(violation));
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

export const sentAsPlainText: Hint = ({ keyword, value }) => {
  if (keyword !== "encrypt" || isCiphertext(value)) return undefined;
  return "write it through a client with autoEncryption, or pass the result of ClientEncryption.encrypt";
};
