// Walks a document along the tree of an update's paths, and copies each container that it changes.
import type { Document } from "mongodb";
import { compareText, isIdentical } from "../../mongo/bson/compare.js";
import { setField } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { MONGODB_5 } from "../../mongo/server/hello.js";
import { spend } from "../../mongo/work/meter.js";
import type { ServerAnswers } from "./answers.js";
import { type Context, reject } from "./operators/operator.js";
import { merge, type ParsedOperators, type PathBranch, type UpdateNode } from "./parse.js";
import { type Applied, canHoldStep, type Edit, getChild } from "./update.js";

/** The most nulls that the server adds to an array to reach an index. */
const MAX_PADDING = 1_500_000;

interface Walk extends Context, Pick<ParsedOperators, "arrayFilters"> {
  /** The path of the value that the walk is at. */
  readonly steps: string[];
  readonly edits: Edit[];
}

type Child = [step: string, node: UpdateNode];

const byText = ([left]: Child, [right]: Child) => compareText(left, right);
const byNumber = ([left]: Child, [right]: Child) => Number(left) - Number(right);

/**
 * Fields are written in the order of their names, whatever their order in the update. Indexes go by number from 5.0,
 * which shows only past an array's end: before, writing "10" turned a missing "2" into null first.
 */
function sortChildren(children: Child[], current: unknown, answers: ServerAnswers): Child[] {
  children.sort(byText);
  if (!Array.isArray(current)) return children;
  const added = children.map(([step]) => Number(step)).filter((index) => index >= current.length);
  const orderMatters = added.some((index, at) => index < (added[at - 1] ?? 0));
  return orderMatters && answers.wireVersion() >= MONGODB_5 ? children.sort(byNumber) : children;
}

function resolvePositional({ children }: PathBranch, position: number | undefined): Child[] {
  const positional = children.get("$");
  if (!positional) return [...children];
  if (position === undefined) reject(positional.path, "needs a filter that matches an array element");
  const named = children.get(String(position));
  const resolved = new Map(children).set(String(position), named ? merge(named, positional) : positional);
  resolved.delete("$");
  return [...resolved];
}

function putElement(array: unknown[], index: number, value: unknown, path: string): void {
  if (index - array.length > MAX_PADDING) reject(path, `would pad an array with more than ${MAX_PADDING} nulls`);
  spend(Math.max(index - array.length, 0) >> 2);
  while (array.length < index) array.push(null);
  array[index] = value ?? null;
}

function shallowCopy(value: unknown): Document {
  if (Array.isArray(value)) return [...value];
  return isDocument(value) ? { ...value } : {};
}

function walkFields(branch: PathBranch, current: unknown, walk: Walk, isBlocked: boolean): unknown {
  let copy: Document | undefined;
  for (const [step, child] of sortChildren(resolvePositional(branch, walk.position), current, walk.answers)) {
    const container = copy ?? current;
    const isChildBlocked = isBlocked || (container !== undefined && !canHoldStep(container, step));
    const before = getChild(container, step);
    const place = Array.isArray(container) ? String(Number(step)) : step;
    const after = walkInto(place, child, before, walk, isChildBlocked);
    if (after === before) continue;
    copy ??= shallowCopy(current);
    if (Array.isArray(copy)) putElement(copy, Number(step), after, child.path);
    else if (after === undefined) delete copy[step];
    else setField(copy, step, after);
  }
  return copy ?? current;
}

function walkElements(branch: PathBranch, current: unknown, walk: Walk): unknown[] {
  if (!Array.isArray(current)) reject(branch.path, "must be an array for $[] to apply");
  const children = [...branch.children].map(([step, node]) => {
    const name = step.slice(2, -1);
    return { name, node, condition: walk.arrayFilters.get(name) };
  });
  // All questions are asked before any element can fail, so that one probe answers them.
  const selections = current.map((item) => {
    spend(children.length);
    return children.filter(({ name, condition }) => !condition || walk.answers.matches(condition, { [name]: item }));
  });
  return selections.map((selected, index) => {
    if (selected.length === 0) return current[index];
    const merged = selected.map(({ node }) => node).reduce(merge);
    return walkInto(String(index), merged, current[index], walk, false) ?? null;
  });
}

function walkInto(step: string, node: UpdateNode, current: unknown, walk: Walk, isBlocked: boolean): unknown {
  spend(5);
  walk.steps.push(step);
  const next = walkNode(node, current, walk, isBlocked);
  walk.steps.pop();
  return next;
}

/** `isBlocked`: an earlier step met a value that cannot hold the rest of the path. */
function walkNode(node: UpdateNode, current: unknown, walk: Walk, isBlocked: boolean): unknown {
  if (node.kind === "fields") return walkFields(node, current, walk, isBlocked);
  if (node.kind !== "leaf") return walkElements(node, current, walk);
  const { operation } = node;
  const next = node.modify(current, walk);
  if (walk.isInsert || operation.operator !== "$setOnInsert")
    walk.edits.push({ operation, steps: [...walk.steps], before: current });
  if (isBlocked && (node.needsViablePath || next !== undefined))
    reject(node.path, "leads through a value that cannot hold that field");
  return next;
}

export function applyOperators({ root, arrayFilters, conditions }: ParsedOperators, context: Context): Applied {
  // A malformed condition fails the update even where no element meets it.
  for (const condition of conditions) context.answers.matches(condition, {});
  const { original } = context;
  const edits: Edit[] = [];
  const document = walkFields(root, original, { arrayFilters, steps: [], edits, ...context }, false) as Document;
  // A replacement may give _id an equal number of another type, but an operator may not.
  const changesId = original._id !== undefined && !isIdentical(original._id, document._id);
  if (changesId) reject("_id", "cannot be changed");
  return { document, edits };
}
