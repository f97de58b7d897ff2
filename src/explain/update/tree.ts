import type { Steps } from "../../mongo/bson/paths.js";
import { spend } from "../../mongo/work/meter.js";
import type { Modify } from "./operators/operator.js";
import { isElementStep } from "./paths.js";
import { type Operation, UpdateRejected } from "./update.js";

/** An update's paths, merged. `path` is spelt as in the update. */
export type UpdateNode = Leaf | PathBranch;

export interface Leaf {
  readonly kind: "leaf";
  readonly path: string;
  readonly operation: Operation;
  readonly modify: Modify;
  /** Whether a path through a value that cannot hold it is an error even though nothing would be written. */
  readonly needsViablePath: boolean;
}

export interface PathBranch {
  /** The steps of `fields` are names, indexes and `$`. Those of `elements` are `$[]` and `$[name]`. */
  readonly kind: "fields" | "elements";
  readonly path: string;
  readonly children: Map<string, UpdateNode>;
}

const conflictAt = (path: string) => new UpdateRejected(path, "conflicts with another path of the update");

export function addLeaf(root: PathBranch, steps: Steps, leaf: Leaf): void {
  let branch = root;
  for (const [depth, step] of steps.entries()) {
    spend(5);
    const next = steps[depth + 1];
    const path = depth === 0 ? step : `${branch.path}.${step}`;
    const existing = branch.children.get(step);
    if (next === undefined) {
      if (existing) throw conflictAt(path);
      branch.children.set(step, leaf);
      return;
    }
    const kind = isElementStep(next) ? "elements" : "fields";
    const child = existing ?? { kind, path, children: new Map() };
    if (child.kind === "leaf" || child.kind !== kind) throw conflictAt(path);
    branch.children.set(step, child);
    branch = child;
  }
}

/** One node for two that turn out to address the same element. */
export function merge(left: UpdateNode, right: UpdateNode): UpdateNode {
  if (left.kind === "leaf" || right.kind === "leaf" || left.kind !== right.kind) throw conflictAt(left.path);
  spend(left.children.size + right.children.size);
  const children = new Map(left.children);
  for (const [step, child] of right.children) {
    const existing = children.get(step);
    children.set(step, existing ? merge(existing, child) : child);
  }
  return { ...left, children };
}
