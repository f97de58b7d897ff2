// Which paths an update writes, and whether a document that was read later can be its result.
import type { Document } from "mongodb";
import { compareValues, identityKey, listTexts, orderKey, type RankOf } from "../../mongo/bson/compare.js";
import { getField, type Steps } from "../../mongo/bson/fields.js";
import { isDocument, isNumeric, typeOf } from "../../mongo/bson/type.js";
import { isEmptyTimestamp } from "./apply.js";
import { isPullCondition } from "./operators/arrays.js";
import { pushClauses } from "./operators/push.js";
import { getChangeKind, getChild, isElementStep, listOperations, type Update } from "./update.js";

/** Whether an operator could have left this value, which is `undefined` for an absent field. */
type ResultTest = (value: unknown, operand: unknown) => boolean;

/** The collection's collation is not known here, so any two strings may be equal. */
const ANY_COLLATION: RankOf = () => 0;

const isSame = (left: unknown, right: unknown) => left !== undefined && identityKey(left) === identityKey(right);

function holdsAll(value: unknown, wanted: unknown, rankOf?: RankOf): boolean {
  if (!Array.isArray(value) || !Array.isArray(wanted)) return false;
  const present = new Set(value.map((item) => orderKey(item, rankOf)));
  return wanted.every((item) => present.has(orderKey(item, rankOf)));
}

function holdsNone(value: unknown, unwanted: unknown): boolean {
  if (!Array.isArray(value) || !Array.isArray(unwanted)) return value === undefined;
  const absent = new Set(unwanted.map((item) => orderKey(item)));
  return !value.some((item) => absent.has(orderKey(item)));
}

function bounded(direction: 1 | -1): ResultTest {
  const hasText = (value: unknown) => !listTexts(value).next().done;
  return (value, operand) =>
    value !== undefined && ((hasText(value) && hasText(operand)) || compareValues(value, operand) * direction >= 0);
}

const RESULT_TESTS: ReadonlyMap<string, ResultTest> = new Map<string, ResultTest>([
  ["$set", isSame],
  ["$unset", (value) => value === undefined],
  ["$rename", (value) => value === undefined],
  ["$inc", isNumeric],
  ["$mul", isNumeric],
  ["$bit", isNumeric],
  ["$min", bounded(-1)],
  ["$max", bounded(1)],
  ["$currentDate", (value, operand) => typeOf(value) === (isDocument(operand) ? operand.$type : "date")],
  ["$push", (value, operand) => holdsAll(value, "$slice" in pushClauses(operand) ? [] : pushClauses(operand).$each)],
  ["$addToSet", (value, operand) => holdsAll(value, pushClauses(operand).$each, ANY_COLLATION)],
  ["$pop", (value) => holdsNone(value, [])],
  ["$pull", (value, operand) => holdsNone(value, isPullCondition(operand) ? [] : [operand])],
  ["$pullAll", holdsNone],
]);

/** The steps of every path that operators write, as they are spelt. `undefined` where any path may be written. */
export function listWrittenPaths(update: Update): Steps[] | undefined {
  if (getChangeKind(update) !== "operators") return undefined;
  return listOperations(update).flatMap(({ operator, steps, operand }) =>
    operator === "$rename" && typeof operand === "string" ? [steps, operand.split(".")] : [steps],
  );
}

function mayHold(container: unknown, [step, ...rest]: Steps, test: (value: unknown) => boolean): boolean {
  if (step === undefined) return test(container);
  // A null in an array may stand for an element that was unset, or be padding for a later one.
  const inElement = (item: unknown) => mayHold(item, rest, test) || (item === null && test(undefined));
  if (isElementStep(step)) return Array.isArray(container) && (step !== "$[]" || container.every(inElement));
  if (step === "$") return !Array.isArray(container) || container.some(inElement) || test(undefined);
  const child = getChild(container, step);
  return Array.isArray(container) ? inElement(child) : mayHold(child, rest, test);
}

function mayBeReplacement(document: Document, replacement: Document): boolean {
  const names = new Set([...Object.keys(document), ...Object.keys(replacement)]);
  return [...names].every((name) => {
    const [found, wanted] = [getField(document, name), getField(replacement, name)];
    if (name === "_id") return true;
    return isEmptyTimestamp(wanted) ? typeOf(found) === "timestamp" : wanted !== undefined && isSame(found, wanted);
  });
}

/** False only where the document has certainly not just had this update applied. */
export function mayBeResultOf(document: Document, update: Update): boolean {
  const kind = getChangeKind(update);
  if (kind !== "operators") return kind === "pipeline" || mayBeReplacement(document, update.change);
  return listOperations(update).every(({ operator, steps, operand }) => {
    const isPossibleResult = RESULT_TESTS.get(operator);
    return (
      !isPossibleResult || steps[0] === "_id" || mayHold(document, steps, (value) => isPossibleResult(value, operand))
    );
  });
}
