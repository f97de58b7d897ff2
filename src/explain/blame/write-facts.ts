import type { Document } from "mongodb";
import { type Change, findGivenValue, isArithmetic, type WriteFacts } from "../../messages/write-facts.js";
import { isIdentical } from "../../mongo/bson/equality.js";
import { type Steps, valueAt } from "../../mongo/bson/paths.js";
import { isDocument } from "../../mongo/bson/type.js";
import { copiesIn } from "../copies.js";
import type { CheckedDocument } from "../rebuild/rebuild.js";
import { editFinder } from "../update/edits.js";
import { changeKind } from "../update/update.js";
import { MOVES_ITEMS, oldFaultFinder } from "./old-faults.js";

const ADDS_ITEMS = /^\$(?:push|addToSet)$/;

function givenBy(change: Change | undefined, steps: Steps): ReturnType<typeof findGivenValue> {
  if (!change) return undefined;
  const rest = steps.slice(change.depth);
  if (ADDS_ITEMS.test(change.by)) return rest.length > 0 ? findGivenValue(change.operand, rest.slice(1)) : undefined;
  return /^\$(?:set|setOnInsert|min|max)$/.test(change.by) ? findGivenValue(change.operand, rest) : undefined;
}

const hasGuard = (filter: Document) =>
  Object.keys(filter).some(
    (name) => isDocument(filter[name]) && /^\$(?:[gl]te?|ne|nin)$/.test(Object.keys(filter[name])[0] ?? ""),
  );

/**
 * How far the document that was read can be taken for the one that the write met.
 * - `certain`: nothing else has written it.
 * - `likely`: `errInfo` backs the result, and nothing speaks against it.
 * - `backed`: `errInfo` backs the result, from which arithmetic leads back to the value before.
 */
export type Past = "certain" | "likely" | "backed" | "unknown";

export function factsOf(checked: CheckedDocument, past: Past, level?: string): WriteFacts {
  const { write, before, document, edits = [], storedViolations } = checked;
  if (write.kind === "insert") return { level, given: (steps) => findGivenValue(write.document, steps) };
  const change = write.change as Document;
  const kind = changeKind(write);
  const mayTell = past === "certain" || past === "likely";
  const editOver = editFinder(edits);
  const writerOf = (steps: Steps): Change | undefined => {
    if (kind !== "operators") return { by: `the ${kind}`, depth: 0 };
    const edit = editOver(steps);
    if (!edit) return undefined;
    const { operator, path, operand } = edit.operation;
    // The caller's own value can tell what the driver made of it.
    const given = findGivenValue(change, [operator, path]) ?? { value: operand };
    return { by: operator, operand: given.value, depth: edit.steps.length };
  };
  const findChange = (steps: Steps): Change | undefined => {
    const writer = writerOf(steps);
    if (!writer || !before) return writer;
    if (isIdentical(valueAt(before, steps), valueAt(document, steps))) return undefined;
    const isAbove = writer.by === "$set" && writer.depth < steps.length;
    return { replacedDocument: isAbove && isDocument(editOver(steps)?.before), ...writer };
  };
  // The message and several hints each ask about the same path, and comparing two values serializes both.
  const changes = new Map<string, Change | undefined>();
  const changeAt = (steps: Steps) => {
    const key = steps.join("\0");
    if (!changes.has(key)) changes.set(key, findChange(steps));
    return changes.get(key);
  };
  const hasOldFaults = kind !== "replacement" && storedViolations?.length;
  const upserted = mayTell && !before && kind !== "replacement";
  return {
    level,
    upserted,
    hasGuard: upserted && hasGuard(write.filter),
    copies: before && kind !== "replacement" ? copiesIn(change, before) : undefined,
    given: (steps) => (kind === "replacement" ? findGivenValue(change, steps) : givenBy(writerOf(steps), steps)),
    changeAt,
    previousAt(steps) {
      const writer = changeAt(steps);
      if (!writer || (MOVES_ITEMS.test(writer.by) && writer.depth < steps.length)) return undefined;
      const isKnown =
        past === "certain" || (past !== "unknown" && isArithmetic(writer) && Number(writer.operand) !== 0);
      return isKnown ? valueAt(before, steps) : undefined;
    },
    isSet: (steps) => editOver(steps)?.operation.operator === "$set",
    wasStored: hasOldFaults ? oldFaultFinder(storedViolations, before, document, editOver) : undefined,
    isPastKnown: mayTell,
  };
}
