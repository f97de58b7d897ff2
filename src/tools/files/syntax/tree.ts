import type { Node } from "acorn";

/** A node with its children, which differ by its type. */
export type Tree = Node & Readonly<Record<string, Child>>;
// biome-ignore lint/suspicious/noExplicitAny: the nodes of TypeScript's syntax have no types in acorn
type Child = any;

export const isFunction = ({ type }: Node): boolean => /Function(?:Declaration|Expression)$/.test(type);

/** The name of a property or a method, where it is written out. */
export function keyOf(node: Tree): string | undefined {
  const key: Tree | undefined = node.key ?? node.property;
  return key?.type === "Identifier" && !node.computed ? key.name : key?.value;
}

/** A value without TypeScript's wrappers around it, and without parentheses. */
export function unwrapped(node: Tree): Tree {
  const isWrapper = /^(?:Parenthesized|TS(?:As|Satisfies|NonNull))Expression$|^TSTypeAssertion$/.test(node.type);
  return isWrapper ? unwrapped(node.expression) : node;
}

const isNode = (value: unknown): value is Tree => typeof (value as Node | null)?.type === "string";

export const childrenOf = (node: Tree): Tree[] => Object.values(node).flat().filter(isNode);

/** Every node of a tree, in the order of the text, each with its parent. */
export function parentsIn(root: Tree): Map<Tree, Tree | undefined> {
  const parents = new Map<Tree, Tree | undefined>();
  const waiting: [Tree, Tree | undefined][] = [[root, undefined]];
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    const [node, parent] = next;
    parents.set(node, parent);
    for (const child of childrenOf(node).reverse()) waiting.push([child, node]);
  }
  return parents;
}
