// Compares one path of an update, and the value that it sends there, with a fault in `errInfo` at or below that path.
import type { Document } from "mongodb";
import { isQueryRule, type Violation } from "../../check/violation.js";
import { findGivenValue } from "../../messages/write-facts.js";
import { equalityKey } from "../../mongo/bson/compare.js";
import type { Steps } from "../../mongo/bson/fields.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { isDocument, isNumeric } from "../../mongo/bson/type.js";
import { byteSize, bytesAsSent, fromBytes } from "../../mongo/bson/typed.js";
import { pushClauses } from "../update/operators/push.js";
import type { PathWrite } from "./path-writes.js";

/** Beyond these, the origin of a fault in an item is not known. */
const MOST_ITEMS_COMPARED = 100;
const MOST_BYTES_COMPARED = 16 * 1024;

const isNumber = (operand: unknown, number: number) => isNumeric(operand) && toNumber(operand) === number;

/** Whether the write decides the value at its path, whatever was stored there. */
export function changesValue({ operator, operand, isCertain }: PathWrite): boolean {
  if (!isCertain) return false;
  if (operator === "$inc") return !isNumber(operand, 0);
  if (operator === "$mul") return !isNumber(operand, 1);
  return ["$set", "$unset", "$rename", "$currentDate"].includes(operator);
}

function listAddedItems(operand: unknown): unknown[] {
  const { $each } = pushClauses(operand);
  return Array.isArray($each) ? $each.slice(0, MOST_ITEMS_COMPARED) : [];
}

/** The `equalityKey` of a caller's value. `undefined` for one that is too large to compare. */
function getSentKey(value: unknown): string | undefined {
  const bytes = bytesAsSent({ value });
  return bytes.length > MOST_BYTES_COMPARED ? undefined : equalityKey(fromBytes(bytes).value);
}

function repeatsItem(operand: unknown, found: unknown): boolean {
  if (!Array.isArray(found)) return false;
  const added = new Set(listAddedItems(operand).map(getSentKey));
  const seen = new Set<string>();
  for (const item of found) {
    const key = equalityKey(item);
    if (seen.has(key)) return true;
    if (added.has(key)) seen.add(key);
  }
  return false;
}

/** Whether the write is sure to have made this fault, which is at `steps`. */
export function surelyCauses(write: PathWrite, steps: Steps, { keyword, value }: Violation): boolean {
  if (changesValue(write)) return true;
  const { operator, operand, isCertain } = write;
  if (!isCertain || write.steps.length < steps.length) return false;
  if (operator === "$pop") return keyword === "minItems";
  if (operator !== "$push") return false;
  if (keyword === "uniqueItems") return repeatsItem(operand, value);
  const isTooLong = keyword === "maxItems" || keyword === "additionalItems";
  return isTooLong && listAddedItems(operand).length > 0;
}

/** The caller's own values that the write may have put at a path. */
function listSentValues({ operator, operand, steps: own }: PathWrite, steps: Steps, namesItems: boolean): unknown[] {
  if (steps.length < own.length) return [];
  const rest = steps.slice(own.length);
  const valuesIn = (roots: unknown[], inner: Steps) =>
    roots.flatMap((root) => findGivenValue(root, inner) ?? []).map(({ value }) => value);
  if (["$set", "$setOnInsert", "$min", "$max"].includes(operator)) return valuesIn([operand], rest);
  if (operator !== "$push" && operator !== "$addToSet") return [];
  if (!namesItems) return valuesIn(listAddedItems(operand), rest);
  return rest.length > 0 ? valuesIn(listAddedItems(operand), rest.slice(1)) : [];
}

const isSentAsItIs = (value: unknown): value is Document => isDocument(value) && value.toBSON === undefined;

/**
 * Whether the write sends a value with the very fault that the server found. This matters for `$push` and positional
 * paths, where the item's index is not known. A stored item may have the same fault, but the write is refused either way.
 */
export function sendsSameFault(write: PathWrite, steps: Steps, violation: Violation): boolean {
  const { keyword, field, trigger, value } = violation;
  const namesItems = !isQueryRule(violation);
  if (field === undefined) {
    if (value === undefined || byteSize(value) > MOST_BYTES_COMPARED) return false;
    const sent = listSentValues(write, steps, namesItems);
    return sent.length > 0 && sent.map(getSentKey).includes(equalityKey(value));
  }
  if (keyword === "additionalProperties") return listSentValues(write, steps, namesItems).length > 0;
  if (field.includes(".")) return false;
  const has = (parent: Document, name: string) => findGivenValue(parent, [name]) !== undefined;
  const parents = listSentValues(write, steps.slice(0, -1), namesItems).filter(isSentAsItIs);
  return parents.some((parent) => !has(parent, field) && (trigger === undefined || has(parent, trigger)));
}
