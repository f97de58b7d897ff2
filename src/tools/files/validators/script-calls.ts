import type { Identifier, Node } from "acorn";
import { type Constants, isFunction, keyOf } from "../../../schema/syntax/constants.js";
import type { Tree } from "../../../schema/syntax/script.js";
import { unwrapped } from "../../../schema/syntax/values.js";

/** A call that gives a collection its validator. */
export interface ValidatorCall {
  readonly node: Tree;
  readonly name: Node;
  /** The options of `createCollection`, or the whole command. */
  readonly options: Node;
  /** The innermost function, branch or loop. Calls in the same one run in their order. */
  readonly block: Tree | undefined;
}

/** The object that an expression is written as, following constants. */
export function objectBehind(given: Node | undefined, constants: Constants, steps = 0): Tree | undefined {
  const node = given && (unwrapped(given) as Tree);
  if (node?.type === "Identifier" && steps < 20)
    return objectBehind(constants.declared(node as Node as Identifier), constants, steps + 1);
  return node?.type === "ObjectExpression" ? node : undefined;
}

const propertyOf = (object: Tree | undefined, name: string): Node | undefined =>
  object?.properties.find((property: Tree) => keyOf(property) === name)?.value;

/** Whether a function is a migration's `down`, however it is declared. */
function isDown(node: Tree, parent: Tree | undefined): boolean {
  const names = [node.id?.name, parent?.id?.name, parent && keyOf(parent), parent?.left && keyOf(parent.left)];
  return isFunction(node) && names.includes("down");
}

function partsOf(node: Tree, constants: Constants): [name: Node | undefined, options: Node | undefined] {
  const method = node.type === "CallExpression" ? keyOf(node.callee) : undefined;
  const [first, second] = node.arguments ?? [];
  if (method === "createCollection") return [first, second];
  if (method !== "runCommand" && method !== "command") return [undefined, undefined];
  const command = objectBehind(first, constants);
  return [propertyOf(command, "collMod") ?? propertyOf(command, "create"), first];
}

export function validatorCalls(constants: Constants): ValidatorCall[] {
  const calls: ValidatorCall[] = [];
  for (const node of constants.parents.keys()) {
    const [name, options] = partsOf(node, constants);
    if (!name || !options) continue;
    const object = objectBehind(options, constants);
    const mayHoldValidator = (property: Tree) =>
      property.type === "SpreadElement" || /^validat(?:or|ion)/.test(keyOf(property) ?? "");
    const ancestors = constants.ancestorsOf(node);
    if (object && !object.properties.some(mayHoldValidator)) continue;
    if (ancestors.some((one, index) => isDown(one, ancestors[index + 1]))) continue;
    const isBranch = (one: Tree, index: number) =>
      /^(?:If|Switch|Conditional|Logical)/.test(ancestors[index + 1]?.type ?? "") ||
      /^(?:BlockStatement|Program)$/.test(one.type) ||
      isFunction(one);
    calls.push({ node, name, options, block: ancestors.find(isBranch) });
  }
  return calls;
}

/** For a place in a script, the database that it has last turned to before. */
export function databasesIn(text: string): (offset: number) => string | undefined {
  const turns = [...text.matchAll(/^[ \t]*use[ \t(]+["']?([\w-]+)|getSiblingDB\(\s*["']([\w-]+)/gm)];
  return (offset) => {
    const last = turns.findLast(({ index }) => index < offset);
    return last?.[1] ?? last?.[2];
  };
}
