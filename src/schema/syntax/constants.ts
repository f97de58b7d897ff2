import type { Identifier, Node } from "acorn";
import { NeedsRunning } from "./literals.js";
import { childrenOf, parentsIn, type Tree } from "./script.js";
import { unwrapped } from "./values.js";

const CHANGING_METHOD = /^(?:push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin)$/;
const CHANGING_FUNCTION = /^(?:assign|defineProperty|defineProperties|set|merge|extend|unset|deleteProperty)$/;

export const isFunction = ({ type }: Node): boolean => /Function(?:Declaration|Expression)$/.test(type);
const isScope = (node: Node) =>
  isFunction(node) || /^(?:Program|BlockStatement|For\w*Statement|CatchClause)$/.test(node.type);

/** The name of a property or a method, where it is written out. */
export function keyOf(node: Tree): string | undefined {
  const key: Tree | undefined = node.key ?? node.property;
  return key?.type === "Identifier" && !node.computed ? key.name : key?.value;
}

/** `a` for `a.b.c`. */
function rootOf(given: Node): string | undefined {
  const node = unwrapped(given) as Tree;
  if (node.type === "MemberExpression") return rootOf(node.object);
  return node.type === "CallExpression" ? rootOf(node.callee) : node.name;
}

const namesIn = (node: Node): string[] =>
  [...parentsIn(node)]
    .filter(([one, parent]) => one.type === "Identifier" && !isLabel(one, parent))
    .map(([one]) => one.name);

const isLabel = (node: Tree, parent: Tree | undefined) =>
  !parent?.computed && !parent?.shorthand && (parent?.key === node || parent?.property === node);

/** TypeScript's `enum` as the object that it makes, where all its members are texts. */
function enumAsObject(node: Tree): Node | undefined {
  if (!node.members.every(({ initializer }: Tree) => typeof initializer?.value === "string")) return undefined;
  const properties = node.members.map(({ id, initializer }: Tree) => ({
    type: "Property",
    key: id,
    value: initializer,
  }));
  return { ...node, type: "ObjectExpression", properties } as Node;
}

/** What the names in a script stand for, where that is certain without running it. */
export class Constants {
  readonly parents: Map<Tree, Tree | undefined>;
  /** For each scope, its names. One that is declared twice, or is no plain constant, has no expression. */
  readonly #scopes = new Map<Tree, Map<string, Node | undefined>>();
  /** Where each name, or something that it holds, may be changed. Names count alike in every scope, to be safe. */
  readonly #changes = new Map<string, Node>();
  /** The names that are themselves assigned to. Nothing else changes a text or a number. */
  readonly #assigned = new Set<string>();

  constructor(program: Node) {
    this.parents = parentsIn(program);
    for (const node of this.parents.keys()) this.#declare(node);
    this.#findChanges();
  }

  /** From the node's parent up to the program. */
  ancestorsOf(node: Node): Tree[] {
    const ancestors: Tree[] = [];
    for (let one = this.parents.get(node as Tree); one; one = this.parents.get(one)) ancestors.push(one);
    return ancestors;
  }

  scopeOf(name: Identifier): Tree | undefined {
    return this.ancestorsOf(name).find((node) => this.#scopes.get(node)?.has(name.name));
  }

  /** The expression that a name was declared with, whatever has happened to it since. */
  declared(name: Identifier): Node | undefined {
    const scope = this.scopeOf(name);
    return scope && this.#scopes.get(scope)?.get(name.name);
  }

  readonly constantFor = (name: Identifier): Node | undefined => {
    const expression = this.declared(name);
    const change = expression && this.#changes.get(name.name);
    const isSafeLiteral = expression?.type === "Literal" && !this.#assigned.has(name.name);
    if (change && !isSafeLiteral) throw new NeedsRunning(`${name.name} may be changed here`, change.start);
    return expression;
  };

  #add(node: Tree, name: string, expression: Node | undefined, inFunction = false): void {
    const isHome = (one: Tree) => (inFunction ? isFunction(one) || one.type === "Program" : isScope(one));
    const scope = isScope(node) ? node : (this.ancestorsOf(node).find(isHome) as Tree);
    const names = this.#scopes.get(scope) ?? new Map();
    this.#scopes.set(scope, names.set(name, names.has(name) ? undefined : expression));
  }

  #declare(node: Tree): void {
    const parent = this.parents.get(node);
    if (node.type === "TSEnumDeclaration") this.#add(node, node.id.name, enumAsObject(node));
    if (node.type === "VariableDeclarator") {
      const isPlain = node.id.type === "Identifier";
      for (const name of isPlain ? [node.id.name] : namesIn(node.id))
        this.#add(node, name, (isPlain && node.init) || undefined, parent?.kind === "var");
    }
    for (const parameter of isFunction(node) ? node.params : [node.param ?? []].flat()) {
      for (const name of namesIn(parameter)) this.#add(node, name, undefined);
    }
    if (this.#isShellDeclaration(node)) this.#add(node, node.left.name, node.right);
  }

  /** In mongosh, people write `schema = { … }` with no `const`. */
  #isShellDeclaration(node: Tree): boolean {
    if (node.type !== "AssignmentExpression" || node.operator !== "=" || node.left.type !== "Identifier") return false;
    return this.ancestorsOf(node)[1]?.type === "Program";
  }

  #targetOf(node: Tree): Node | undefined {
    if (node.type === "AssignmentExpression") return this.#isShellDeclaration(node) ? undefined : node.left;
    if (node.type === "UpdateExpression" || node.operator === "delete") return node.argument;
    if (node.type !== "CallExpression") return undefined;
    const method = keyOf(node.callee) ?? node.callee.name ?? "";
    if (CHANGING_FUNCTION.test(method)) return node.arguments[0];
    return CHANGING_METHOD.test(method) ? node.callee.object : undefined;
  }

  /** Pairs of a name and an expression whose objects it may come to hold. */
  *#aliases(): Generator<[string, Node]> {
    const functions = new Map<string, Tree>();
    for (const [node, parent] of this.parents)
      if (isFunction(node)) functions.set(node.id?.name ?? parent?.id?.name, node);
    for (const node of this.parents.keys()) {
      const pairs: [Node, Node][] = [];
      if (node.type === "VariableDeclarator" && node.init && !isFunction(node.init)) pairs.push([node.id, node.init]);
      if (node.type === "ForOfStatement") pairs.push([node.left, node.right]);
      if (node.type === "AssignmentExpression" && node.left.type === "Identifier") pairs.push([node.left, node.right]);
      if (node.type === "CallExpression") {
        const parameters: Node[] = (node.callee.name && functions.get(node.callee.name)?.params) || [];
        for (const [index, parameter] of parameters.entries())
          if (node.arguments[index]) pairs.push([parameter, node.arguments[index]]);
        for (const callback of childrenOf(node).filter(isFunction))
          pairs.push(...callback.params.map((one: Node) => [one, node.callee]));
      }
      for (const [pattern, source] of pairs) for (const name of namesIn(pattern)) yield [name, source];
    }
  }

  #findChanges(): void {
    for (const node of this.parents.keys()) {
      const target = this.#targetOf(node);
      const isPattern = target?.type.endsWith("Pattern");
      for (const name of target && isPattern ? namesIn(target) : [target && rootOf(target)]) {
        if (name === undefined) continue;
        if (!this.#changes.has(name)) this.#changes.set(name, node);
        if (isPattern || target?.type === "Identifier") this.#assigned.add(name);
      }
    }
    const sources = new Map<string, Node[]>();
    for (const [name, source] of this.#aliases()) sources.set(name, [...(sources.get(name) ?? []), source]);
    // A map's loop also visits the entries that are added during it.
    for (const [name, change] of this.#changes) {
      for (const held of (sources.get(name) ?? []).flatMap(namesIn))
        if (!this.#changes.has(held)) this.#changes.set(held, change);
    }
  }
}
