// Checks an update's operators, and merges their paths into one tree.
import type { Document } from "mongodb";
import type { Steps } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { spend } from "../../mongo/work/meter.js";
import type { UpdateCondition } from "./answers.js";
import { addToSet, pop, pull, pullAll } from "./operators/arrays.js";
import { bit, currentDate, inc, max, min, mul, set, setOnInsert, unset } from "./operators/fields.js";
import { type Modify, type Operator, reject } from "./operators/operator.js";
import { push } from "./operators/push.js";
import { renameInto } from "./operators/rename.js";
import { isElementStep, isPositional, listOperations, type Operation, type Update, UpdateRejected } from "./update.js";

const OPERATORS: ReadonlyMap<string, Operator> = new Map([
  ["$set", set],
  ["$unset", unset],
  ["$setOnInsert", setOnInsert],
  ["$inc", inc],
  ["$mul", mul],
  ["$min", min],
  ["$max", max],
  ["$currentDate", currentDate],
  ["$bit", bit],
  ["$rename", unset],
  ["$push", push],
  ["$addToSet", addToSet],
  ["$pop", pop],
  ["$pull", pull],
  ["$pullAll", pullAll],
]);

const NEED_VIABLE_PATHS = new Set(["$pop", "$pull", "$pullAll"]);

export interface ParsedOperators {
  readonly root: PathBranch;
  /** By the name in `$[name]`. */
  readonly arrayFilters: ReadonlyMap<string, UpdateCondition>;
  /** The array filters and the queries of `$pull`. */
  readonly conditions: readonly UpdateCondition[];
  readonly usesPosition: boolean;
}

function listIdentifiers(filter: unknown): string[] {
  return Object.entries(isDocument(filter) ? filter : {}).flatMap(([key, clauses]) => {
    if (!key.startsWith("$")) return key.split(".", 1);
    return Array.isArray(clauses) ? clauses.flatMap(listIdentifiers) : [];
  });
}

function parseArrayFilters(filters: Document[]): Map<string, UpdateCondition> {
  const conditions = new Map<string, UpdateCondition>();
  for (const filter of filters) {
    const [name = "", ...others] = new Set(listIdentifiers(filter));
    if (others.length > 0 || !/^[a-z][a-zA-Z0-9]*$/.test(name)) {
      reject("an array filter", "needs one name, of letters and digits, that starts in lower case");
    }
    const label = `the array filter for $[${name}]`;
    if (conditions.has(name)) reject(label, "is given twice");
    conditions.set(name, { filter, label });
  }
  return conditions;
}

function checkPath(steps: Steps, label: string): void {
  if (steps.includes("")) reject(label, "has an empty field name");
  if (isPositional(steps[0] as string)) reject(label, "starts with a positional step");
  if (steps.indexOf("$") !== steps.lastIndexOf("$")) reject(label, "has more than one $");
}

/** Throws `UpdateRejected` for what the server refuses before it looks at any document. */
export function parseOperators(update: Update): ParsedOperators {
  const root: PathBranch = { kind: "fields", path: "", children: new Map() };
  const arrayFilters = parseArrayFilters(update.arrayFilters ?? []);
  const conditions = [...arrayFilters.values()];
  const positionalSteps = new Set<string>();

  for (const [name, operands] of Object.entries(update.change)) {
    if (!OPERATORS.has(name)) reject(name, "is not an update operator");
    if (!isDocument(operands)) reject(name, "takes a document");
  }
  for (const operation of listOperations(update)) {
    const { operator, path, steps, operand } = operation;
    const label = `${operator} of ${path}`;
    const add = (place: Steps, modify: Modify) => {
      for (const step of place.filter(isPositional)) positionalSteps.add(step);
      const needsViablePath = NEED_VIABLE_PATHS.has(operator);
      addLeaf(root, place, { kind: "leaf", path: place.join("."), operation, modify, needsViablePath });
    };
    checkPath(steps, label);
    add(steps, (OPERATORS.get(operator) as Operator)(operand, label, conditions));
    if (operator !== "$rename") continue;
    if (typeof operand !== "string" || operand.includes("\0")) reject(label, "takes a path");
    const destination = operand.split(".");
    checkPath(destination, label);
    add(destination, renameInto(steps, destination, label));
  }

  for (const step of positionalSteps) {
    if (isElementStep(step) && step !== "$[]" && !arrayFilters.has(step.slice(2, -1))) {
      reject(step, "has no array filter");
    }
  }
  for (const [name, { label }] of arrayFilters) if (!positionalSteps.has(`$[${name}]`)) reject(label, "is not used");
  return { root, arrayFilters, conditions, usesPosition: positionalSteps.has("$") };
}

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

function addLeaf(root: PathBranch, steps: Steps, leaf: Leaf): void {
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
