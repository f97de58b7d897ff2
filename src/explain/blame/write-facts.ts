// What a write did to each path of a rebuilt document. Messages and hints use it, as in "was 3, $inc -10".
import type { Document } from "mongodb";
import { listExpressionFields } from "../../check/clauses.js";
import { type Change, type Copy, findGivenValue, isArithmetic, type WriteFacts } from "../../messages/write-facts.js";
import { isIdentical } from "../../mongo/bson/compare.js";
import { type Steps, valueAt } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import type { CheckedDocument } from "../rebuild/check.js";
import { type Edit, getChangeKind } from "../update/update.js";
import type { UpdateWrite } from "../write.js";
import { createOldFaultTest, MOVES_ITEMS } from "./old-faults.js";

/**
 * How sure it is that the stored document which we read is the one that the write met.
 * - `known`: nothing else has written it.
 * - `likely`: `errInfo` backs the result, and nothing speaks against it.
 * - `doubted`: `errInfo` backs the result, but there is a doubt. Only arithmetic leads back to a value before the update.
 * - `unknown`: nothing can be said about the past.
 */
export type OldValueTrust = "known" | "likely" | "doubted" | "unknown";

const ADDS_ITEMS = new Set(["$push", "$addToSet"]);
const STORES_OPERAND = new Set(["$set", "$setOnInsert", "$min", "$max"]);
const GUARD_OPERATORS = new Set(["$gt", "$gte", "$lt", "$lte", "$ne", "$nin"]);
const STAGES_THAT_SET_FIELDS = ["$set", "$addFields", "$project"];

export function collectWriteFacts(checked: CheckedDocument, oldValues: OldValueTrust, level?: string): WriteFacts {
  const { write } = checked;
  if (write.kind === "insert") return { level, given: (steps) => findGivenValue(write.document, steps) };
  return collectUpdateFacts(write, checked, oldValues, level);
}

function collectUpdateFacts(write: UpdateWrite, checked: CheckedDocument, oldValues: OldValueTrust, level?: string) {
  const { before, document, edits = [], storedViolations = [] } = checked;
  const kind = getChangeKind(write);
  const findEdit = createEditFinder(edits);

  /** The part of the update that wrote at or above a path, even if the value stayed the same. */
  function findWriter(steps: Steps): Change | undefined {
    if (kind !== "operators") return { by: `the ${kind}`, depth: 0 };
    const edit = findEdit(steps);
    if (!edit) return undefined;
    const { operator, path, operand } = edit.operation;
    // The caller's own value can tell what the driver made of it.
    const given = findGivenValue(write.change, [operator, path]) ?? { value: operand };
    return { by: operator, operand: given.value, depth: edit.steps.length };
  }

  function findChange(steps: Steps): Change | undefined {
    const writer = findWriter(steps);
    if (!writer || !before) return writer;
    if (isIdentical(valueAt(before, steps), valueAt(document, steps))) return undefined;
    const setsParent = writer.by === "$set" && writer.depth < steps.length;
    return { replacedDocument: setsParent && isDocument(findEdit(steps)?.before), ...writer };
  }

  // The message and several hints each ask about the same path, and comparing two values serializes both.
  const changes = new Map<string, Change | undefined>();
  function changeAt(steps: Steps): Change | undefined {
    const key = steps.join("\0");
    if (!changes.has(key)) changes.set(key, findChange(steps));
    return changes.get(key);
  }

  function previousAt(steps: Steps): unknown {
    const change = changeAt(steps);
    if (!change || oldValues === "unknown") return undefined;
    const isInMovedItem = MOVES_ITEMS.has(change.by) && change.depth < steps.length;
    if (isInMovedItem) return undefined;
    const followsFromResult = isArithmetic(change) && Number(change.operand) !== 0;
    return oldValues === "known" || followsFromResult ? valueAt(before, steps) : undefined;
  }

  const isPastKnown = oldValues === "known" || oldValues === "likely";
  const isSet = (steps: Steps) => findEdit(steps)?.operation.operator === "$set";
  const facts: WriteFacts = { level, changeAt, previousAt, isSet, isPastKnown };
  if (kind === "replacement") return { ...facts, given: (steps: Steps) => findGivenValue(write.change, steps) };

  const given = (steps: Steps) => findOperandValue(findWriter(steps), steps);
  if (!before) return { ...facts, given, upserted: isPastKnown, hasGuard: isPastKnown && hasGuard(write.filter) };
  const copies = listCopies(write, before);
  if (storedViolations.length === 0) return { ...facts, given, copies };
  return { ...facts, given, copies, wasStored: createOldFaultTest(storedViolations, before, document, findEdit) };
}

/** Gives a function that finds the edit at or above a path. `$[]` can make an edit for each item of a long array. */
function createEditFinder(edits: readonly Edit[]): (steps: Steps) => Edit | undefined {
  let byPath: Map<string, Edit> | undefined;
  return (steps) => {
    byPath ??= new Map(edits.map((edit) => [edit.steps.join("\0"), edit]));
    for (let depth = 1; depth <= steps.length; depth++) {
      const edit = byPath.get(steps.slice(0, depth).join("\0"));
      if (edit) return edit;
    }
    return undefined;
  };
}

/** The caller's own value for a path, from the operand of the operator that wrote there. */
function findOperandValue(writer: Change | undefined, steps: Steps): ReturnType<typeof findGivenValue> {
  if (!writer) return undefined;
  const inside = steps.slice(writer.depth);
  if (STORES_OPERAND.has(writer.by)) return findGivenValue(writer.operand, inside);
  if (ADDS_ITEMS.has(writer.by) && inside.length > 0) return findGivenValue(writer.operand, inside.slice(1));
  return undefined;
}

/** Whether an upsert's filter has a condition such as `$gte`, which can keep the meant document from matching. */
function hasGuard(filter: Document): boolean {
  return Object.values(filter).some((rule) => isDocument(rule) && GUARD_OPERATORS.has(Object.keys(rule)[0] ?? ""));
}

/** Where an update puts values of the stored document: by `$rename`, or by the fields that a pipeline's stages set. */
function listCopies({ change }: UpdateWrite, before: Document): Copy[] {
  const copies: Copy[] = [];
  const add = (source: string, target: string) => {
    const from = source === "" ? [] : source.split(".");
    copies.push({ from, to: target.split("."), value: valueAt(before, from) });
  };
  const listFields = (operand: unknown) => (isDocument(operand) ? Object.entries(operand) : []);

  if (!Array.isArray(change)) {
    for (const [source, target] of listFields(change.$rename)) add(source, String(target));
    return copies;
  }
  for (const stage of valueAsSent(change) as Document[]) {
    for (const [target, expression] of STAGES_THAT_SET_FIELDS.flatMap((name) => listFields(stage[name])))
      for (const source of listExpressionFields(expression)) add(source, target);
  }
  return copies;
}
