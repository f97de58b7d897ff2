import type { Document } from "mongodb";
import { listExpressionFields } from "../../check/clauses.js";
import { type Computed, type EveryItem, isEmptyArray, isReference, readOperation } from "../../check/expr-parts.js";
import { isIdentical } from "../../mongo/bson/compare.js";
import { type Found, isIndex, valueAt } from "../../mongo/bson/fields.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { isNumeric } from "../../mongo/bson/type.js";
import { findItemPath, type ItemPaths } from "./terms.js";

/** The items that the variables around a part of an `$expr` stand for. */
export interface ItemScope {
  /** With `*` for each index. */
  readonly general: ItemPaths;
  /** With the path of the item that failed, where that is known. */
  readonly particular: ItemPaths;
  /** Whether every path is known. Only then are there values to show. */
  readonly isLocated: boolean;
}

export const NO_ITEMS: ItemScope = { general: new Map(), particular: new Map(), isLocated: true };

/** The path of a reference to a field, or to a part of an item. */
function findArrayPath(array: unknown, items: ItemPaths): string | undefined {
  return isReference(array) ? (findItemPath(array, items) ?? listExpressionFields(array)[0]) : undefined;
}

/** What to call any item of a loop. */
export function itemName({ array, variable }: EveryItem, items: ItemPaths): string {
  if (isReference(array)) return `${findArrayPath(array, items) ?? array}.*`;
  return variable === "this" ? "item" : variable;
}

/** The scope of a loop's test. `path` is that of the item that failed. */
export function enterLoop(loop: EveryItem, scope: ItemScope, path: string | undefined): ItemScope {
  const variable = `$$${loop.variable}`;
  return {
    general: new Map(scope.general).set(variable, itemName(loop, scope.general)),
    particular: new Map(scope.particular).set(variable, path ?? itemName(loop, scope.particular)),
    isLocated: scope.isLocated && path !== undefined,
  };
}

function addItems(found: Found): Found[] {
  const items = Array.isArray(found.value) ? found.value : [];
  return [found, ...items.map((value, index) => ({ value, steps: [...found.steps, String(index)] }))];
}

/** Whether an expression only picks or reorders items of the document, and computes none. */
function keepsItems(array: unknown): boolean {
  const { operator, operand, args } = readOperation(array);
  if (operator === "$filter" || operator === "$sortArray") return keepsItems(valueAt(operand, ["input"]));
  if (operator === "$slice" || operator === "$reverseArray") return keepsItems(args[0]);
  if (/^\$(?:ifNull|concatArrays|setUnion)$/.test(operator))
    return args.every((one) => isEmptyArray(one) || keepsItems(one));
  return isReference(array);
}

/** Where the first item that fails a loop's test stands in the document. `reads` is what its array is made from. */
export function findFailingPath(
  { array, firstFailing, failingItem }: EveryItem,
  scope: ItemScope,
  computed: Computed,
  document: Document | undefined,
  reads: ReadonlyMap<string, readonly Found[]>,
): string | undefined {
  const index = computed.get(firstFailing);
  if (!isNumeric(index) || toNumber(index) < 0) return undefined;
  const path = findArrayPath(array, scope.particular);
  // To an expression, a number in a path is a field's name, and no index.
  const isStored = path !== undefined && !String(array).split(".").some(isIndex);
  if (isStored && Array.isArray(valueAt(document, path.split(".")))) return `${path}.${toNumber(index)}`;

  // Otherwise the item is looked for by its value. A computed item could equal a stored one by chance, so it is not.
  const item = failingItem && computed.get(failingItem);
  if (item === undefined || !keepsItems(array)) return undefined;
  const places = [...reads.values()].flat().flatMap(addItems);
  const [place, another] = places.filter(({ value }) => isIdentical(value, item));
  // A plain path keeps the document's order, so the first of several equal items is the one that failed.
  if (another && !isReference(array)) return undefined;
  return place?.steps.join(".");
}
