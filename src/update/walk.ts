import type { Document } from "mongodb";
import { isIndex, setField } from "../bson/fields.js";
import { compareText } from "../bson/order.js";
import { isDocument } from "../bson/type.js";
import { type Context, reject } from "./operators/operator.js";
import type { ParsedOperators } from "./parse.js";
import { childOf, isViable } from "./steps.js";
import { type Branch, merge, type UpdateNode } from "./tree.js";

/** The most nulls that the server adds to an array to reach an index. */
const MAX_PADDING = 1_500_000;

type Walk = Context & Pick<ParsedOperators, "arrayFilters">;

const rejectBlocked = (path: string) => reject(path, "leads through a value that cannot hold that field");

/** New fields are added in this order, whatever their order in the update. */
function compareSteps(left: string, right: string): number {
  return isIndex(left) && isIndex(right) ? Number(left) - Number(right) : compareText(left, right);
}

function childrenInOrder({ children }: Branch, position: number | undefined): [string, UpdateNode][] {
  const positional = children.get("$");
  let resolved = children;
  if (positional) {
    if (position === undefined) reject(positional.path, "needs a filter that matches an array element");
    const named = children.get(String(position));
    resolved = new Map(children).set(String(position), named ? merge(named, positional) : positional);
    resolved.delete("$");
  }
  return [...resolved].sort(([left], [right]) => compareSteps(left, right));
}

function putElement(array: unknown[], index: number, value: unknown, path: string): void {
  if (index - array.length > MAX_PADDING) reject(path, `would pad an array with more than ${MAX_PADDING} nulls`);
  while (array.length < index) array.push(null);
  array[index] = value ?? null;
}

function walkFields(branch: Branch, current: unknown, walk: Walk, isBlocked: boolean): unknown {
  let copy: Document | undefined;
  for (const [step, child] of childrenInOrder(branch, walk.position)) {
    const container = copy ?? current;
    const isChildBlocked = isBlocked || (container !== undefined && !isViable(container, step));
    const before = childOf(container, step);
    const after = walkNode(child, before, walk, isChildBlocked);
    if (after === before) continue;
    copy ??= Array.isArray(current) ? [...current] : isDocument(current) ? { ...current } : {};
    if (Array.isArray(copy)) putElement(copy, Number(step), after, child.path);
    else if (after === undefined) delete copy[step];
    else setField(copy, step, after);
  }
  return copy ?? current;
}

function walkElements(branch: Branch, current: unknown, walk: Walk): unknown[] {
  if (!Array.isArray(current)) reject(branch.path, "must be an array for $[] to apply");
  const children = [...branch.children].map(([step, node]) => {
    const name = step.slice(2, -1);
    return { name, node, condition: walk.arrayFilters.get(name) };
  });
  // All questions are asked before any element can fail, so that one probe answers them.
  const selections = current.map((item) =>
    children.filter(({ name, condition }) => !condition || walk.answers.matches(condition, { [name]: item })),
  );
  return selections.map((selected, index) => {
    if (selected.length === 0) return current[index];
    return walkNode(selected.map(({ node }) => node).reduce(merge), current[index], walk, false) ?? null;
  });
}

/** `isBlocked`: an earlier step met a value that cannot hold the rest of the path. */
function walkNode(node: UpdateNode, current: unknown, walk: Walk, isBlocked: boolean): unknown {
  if (node.kind !== "leaf") {
    return node.kind === "fields" ? walkFields(node, current, walk, isBlocked) : walkElements(node, current, walk);
  }
  const next = node.modify(current, walk);
  return isBlocked && (node.needsViablePath || next !== undefined) ? rejectBlocked(node.path) : next;
}

/** The next document. It shares with the original whatever is unchanged. */
export function applyOperators({ root, arrayFilters }: ParsedOperators, context: Context): Document {
  return walkFields(root, context.original, { ...context, arrayFilters }, false) as Document;
}
