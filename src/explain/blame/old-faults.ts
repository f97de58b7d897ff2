// Tells which faults of an updated document the stored document had already.
import type { Document } from "mongodb";
import { resolveUnions } from "../../check/unions.js";
import { getSteps, type Violation, withBranches } from "../../check/violation.js";
import { equalityKey, identityKey, isIdentical } from "../../mongo/bson/compare.js";
import { getField, isIndex, type Steps, startsWith, valueAt } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { SERVER_KEYWORDS } from "../../mongo/keywords.js";
import { groupBy } from "../../util/lists.js";
import { pushClauses } from "../update/operators/push.js";
import type { Edit } from "../update/update.js";

/** After one of these, an item may have another index than it had. */
export const MOVES_ITEMS: ReadonlySet<string> = new Set(["$push", "$addToSet", "$pop", "$pull", "$pullAll"]);

/** The indexes of the items that `$push` has added. A text that is in the array twice cannot be told from its equal. */
function findPushedIndexes(operation: Edit["operation"], items: readonly unknown[]): Set<number | undefined> {
  const { operator, operand } = operation;
  if (operator !== "$push") return new Set();
  const { $each, $position } = pushClauses(operand);
  const indexes = groupBy([...items.keys()], (index) => items[index]);
  const take = (item: unknown) => ($position === undefined ? indexes.get(item)?.pop() : indexes.get(item)?.shift());
  return new Set($each.map(take));
}

/** For each item, its index in the stored array. Items are told by identity, as an operator does not copy those that it moves. */
function findStoredIndexes({ operation, before }: Edit, after: unknown): (number | undefined)[] {
  if (!Array.isArray(before) || !Array.isArray(after)) return [];
  const pushed = findPushedIndexes(operation, after);
  const unpaired = groupBy([...before.keys()].reverse(), (index) => before[index]);
  return after.map((item, index) => (pushed.has(index) ? undefined : unpaired.get(item)?.pop()));
}

/** Whether two values are the same in all that a schema looks at. `false` can also mean that this is not known. */
function readsAlike(schema: Document, before: unknown, after: unknown): boolean {
  if (!isDocument(before) || !isDocument(after)) return isIdentical(before, after);
  const isAlike = (name: string, rule: Document | "presence") => {
    const [first = name, ...rest] = name.split(".");
    const [old, now] = [getField(before, first), getField(after, first)];
    if (rest.length > 0) return isIdentical(old, now);
    if (rule === "presence") return (old === undefined) === (now === undefined);
    return readsAlike(rule, old, now);
  };
  return Object.entries(schema).every(([keyword, operand]) => {
    if (keyword === "required") return operand.every((name: string) => isAlike(name, "presence"));
    if (keyword === "properties") return Object.keys(operand).every((name) => isAlike(name, operand[name]));
    const { appliesTo, holds } = SERVER_KEYWORDS.get(keyword) ?? {};
    if (keyword === "enum" || appliesTo === "object") return isIdentical(before, after);
    const atSameValue: Document[] = holds && !appliesTo ? [operand].flat() : [];
    return atSameValue.every((inner) => readsAlike(inner, before, after));
  });
}

function describeRepeats(items: unknown): string {
  const groups = groupBy(Array.isArray(items) ? items : [], equalityKey);
  const repeated = [...groups].filter(([, group]) => group.length > 1);
  const counts = repeated.map(([key, group]) => `${group.length} ${key}`);
  return counts.sort().join();
}

/** For a rule that is broken at one path both before and after the update: whether it is broken for the same reason. */
function isSameFault(old: Violation, now: Violation): boolean {
  const { keyword, field, fields, operand } = now;
  if (field !== undefined) return old.trigger === now.trigger;
  if (fields) return identityKey([...fields.values()]) === identityKey([...(old.fields?.values() ?? [])]);
  if (isIdentical(old.value, now.value)) return true;
  if (keyword === "uniqueItems") return describeRepeats(old.value) === describeRepeats(now.value);
  const isLogic = keyword === "anyOf" || keyword === "oneOf" || keyword === "not";
  return isLogic && readsAlike({ [keyword]: operand }, old.value, now.value);
}

/** Tells whether a violation of `document` is one of `stored`, which are those from before the update. */
export function createOldFaultTest(
  stored: readonly Violation[],
  before: Document | undefined,
  document: Document,
  findEdit: (steps: Steps) => Edit | undefined,
): (violation: Violation) => boolean {
  const moves = new Map<Edit, (number | undefined)[]>();
  /** Where a path of the new document was in the stored one. `undefined` inside an item that the update has added. */
  const findStoredPath = (steps: Steps): Steps | undefined => {
    const edit = findEdit(steps);
    if (!edit || edit.steps.length === steps.length || !MOVES_ITEMS.has(edit.operation.operator)) return steps;
    const indexes = moves.get(edit) ?? findStoredIndexes(edit, valueAt(document, edit.steps));
    moves.set(edit, indexes);
    const step = steps[edit.steps.length] as string;
    // A query's dotted name passes through an array with no index.
    if (!isIndex(step)) return steps;
    const index = indexes[Number(step)];
    return index === undefined ? undefined : steps.with(edit.steps.length, String(index));
  };
  const getKey = ({ location }: Violation, place: Steps) => `${location.pointer} ${place.join(".")}`;
  /** Of a long array or map, only the first faults were kept. An entry that the update left alone has its old ones still. */
  const isAmongSurplus = (violation: Violation, place: Steps, { steps, location }: Violation) => {
    const depth = steps.length + 1;
    const isInSameContainer = place.length >= depth && startsWith(place, steps);
    if (!isInSameContainer || !violation.location.pointer.startsWith(location.pointer)) return false;
    return isIdentical(valueAt(before, place.slice(0, depth)), valueAt(document, getSteps(violation).slice(0, depth)));
  };

  let byRule: Map<string, Violation[]> | undefined;
  let surpluses: Violation[] | undefined;
  return (violation) => {
    // The stored document had the faults of its own branch, and not those of one that the update has moved it to.
    byRule ??= groupBy(withBranches(resolveUnions(stored)), (old) => getKey(old, getSteps(old)));
    const place = findStoredPath(getSteps(violation));
    if (!place) return false;
    const olds = byRule.get(getKey(violation, place)) ?? [];
    if (olds.some((old) => isSameFault(old, violation))) return true;
    surpluses ??= [...byRule.values()].flat().filter(({ surplus }) => surplus);
    return surpluses.some((surplus) => isAmongSurplus(violation, place, surplus));
  };
}
