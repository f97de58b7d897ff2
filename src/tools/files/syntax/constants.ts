import { NeedsRunning } from "./literals.js";
import { childrenOf, isFunction, keyOf, parentsIn, type Tree, unwrapped } from "./tree.js";

const CHANGING_METHOD = /^(?:push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin)$/;
const CHANGING_FUNCTION = /^(?:assign|defineProperty|defineProperties|set|merge|extend|unset|deleteProperty)$/;

const isScope = (node: Tree) =>
  isFunction(node) || /^(?:Program|BlockStatement|For\w*Statement|CatchClause)$/.test(node.type);

/** What a function is called by: its variable's name, its own, or `this.name` for a method. */
function nameOfFunction(node: Tree, parent: Tree | undefined): string | undefined {
  if (parent?.init === node) return parent.id.name;
  if (parent?.value === node) return `this.${keyOf(parent)}`;
  return node.id?.name;
}

export const nameOfCallee = (callee: Tree): string | undefined =>
  callee.object?.type === "ThisExpression" ? `this.${keyOf(callee)}` : callee.name;

/** `a` for `a.b.c`. */
function rootOf(given: Tree): string | undefined {
  const node = unwrapped(given);
  if (node.type === "MemberExpression") return rootOf(node.object);
  return node.type === "CallExpression" ? rootOf(node.callee) : node.name;
}

/** The variables that an expression uses. */
export const identifiersIn = (node: Tree): Tree[] =>
  [...parentsIn(node)]
    .filter(([one, parent]) => one.type === "Identifier" && !isLabel(one, parent))
    .map(([one]) => one);

const namesIn = (node: Tree): string[] => identifiersIn(node).map(({ name }) => name);

/** The names that a pattern declares, without those in its defaults and types. */
function declaredIn(pattern: Tree | null): string[] {
  if (!pattern) return [];
  if (pattern.type === "Identifier") return [pattern.name];
  const single = pattern.left ?? pattern.value ?? pattern.argument ?? pattern.parameter ?? null;
  return (pattern.elements ?? pattern.properties ?? [single]).flatMap(declaredIn);
}

const isLabel = (node: Tree, parent: Tree | undefined) =>
  !parent?.computed && !parent?.shorthand && (parent?.key === node || parent?.property === node);

/** TypeScript's `enum` as the object that it makes, where all its members are texts. */
function enumAsObject(node: Tree): Tree | undefined {
  if (!node.members.every(({ initializer }: Tree) => typeof initializer?.value === "string")) return undefined;
  const properties = node.members.map(({ id, initializer }: Tree) => ({
    type: "Property",
    key: id,
    value: initializer,
  }));
  return { ...node, type: "ObjectExpression", properties } as Tree;
}

/** What an expression is made of, with all the constants behind it. */
interface MakeUp {
  /** The variables that are no plain constants, such as parameters. */
  readonly variables: readonly Tree[];
  /** Every name in it, those of methods too. */
  readonly words: string;
}

/** What the names in a script stand for, where that is certain without running it. */
export class Constants {
  readonly parents: Map<Tree, Tree | undefined>;
  /** For each scope, its names. One that is declared twice, or is no plain constant, has no expression. */
  readonly #scopes = new Map<Tree, Map<string, Tree | undefined>>();
  /** Where each name, or something that it holds, may be changed. Names count alike in every scope, to be safe. */
  readonly #changes = new Map<string, Tree>();
  /** The names that are themselves assigned to. Nothing else changes a text or a number. */
  readonly #assigned = new Set<string>();
  /** The declarations of the form `const { a } = b`. */
  readonly #destructurings: Tree[] = [];
  readonly #functions = new Map<string | undefined, Tree[]>();
  readonly #makeUps = new Map<Tree, MakeUp>();

  constructor(program: Tree) {
    this.parents = parentsIn(program);
    for (const node of this.parents.keys()) this.#declare(node);
    this.#findChanges();
  }

  /** From the node's parent up to the program. */
  ancestorsOf(node: Tree): Tree[] {
    const ancestors: Tree[] = [];
    for (let one = this.parents.get(node); one; one = this.parents.get(one)) ancestors.push(one);
    return ancestors;
  }

  scopeOf(name: Tree): Tree | undefined {
    return this.ancestorsOf(name).find((node) => this.#scopes.get(node)?.has(name.name));
  }

  /** The expression that a name was declared with, whatever has happened to it since. */
  declared(name: Tree): Tree | undefined {
    const scope = this.scopeOf(name);
    return scope && this.#scopes.get(scope)?.get(name.name);
  }

  /** Throws where a name may no longer stand for the expression that it was given. */
  checkUnchanged({ name }: Tree, expression: Tree): void {
    const change = this.#changes.get(name);
    const isSafeLiteral = expression.type === "Literal" && !this.#assigned.has(name);
    if (change && !isSafeLiteral) throw new NeedsRunning(`${name} may be changed here`, change.start);
  }

  /** It is remembered, as a loop asks again at every turn, and the constants may hold a large table. */
  makeUpOf(expression: Tree): MakeUp {
    const known = this.#makeUps.get(expression);
    if (known) return known;
    const sources = new Set([expression]);
    const variables: Tree[] = [];
    const words = new Set<string>();
    for (const source of sources) {
      for (const { name } of parentsIn(source).keys()) words.add(name);
      for (const name of identifiersIn(source)) {
        if (!this.declared(name)) variables.push(name);
        const next = this.declared(name) ?? this.destructuringOf(name)?.init;
        if (next && !isFunction(next)) sources.add(next);
      }
    }
    const makeUp = { variables, words: [...words].join(" ") };
    this.#makeUps.set(expression, makeUp);
    return makeUp;
  }

  hasFunction(name: string): boolean {
    return this.#functions.has(name);
  }

  /** What a function is called by, unless a call by that name could also mean another. */
  soleNameOf(node: Tree): string | undefined {
    const name = nameOfFunction(node, this.parents.get(node));
    return this.#functions.get(name)?.length === 1 ? name : undefined;
  }

  /** The declaration that takes a name out of an object or an array. */
  destructuringOf(name: Tree): Tree | undefined {
    const declares = (one: Tree) => declaredIn(one.id).includes(name.name);
    const scope = this.scopeOf(name);
    return this.#destructurings.find((one) => declares(one) && this.ancestorsOf(one).find(isScope) === scope);
  }

  #add(node: Tree, name: string, expression: Tree | undefined, inFunction = false): void {
    const isHome = (one: Tree) => (inFunction ? isFunction(one) || one.type === "Program" : isScope(one));
    const scope = isScope(node) ? node : (this.ancestorsOf(node).find(isHome) as Tree);
    const names = this.#scopes.get(scope) ?? new Map();
    this.#scopes.set(scope, names.set(name, names.has(name) ? undefined : expression));
  }

  #declare(node: Tree): void {
    const parent = this.parents.get(node);
    const ownName = isFunction(node) && nameOfFunction(node, parent);
    if (ownName) this.#functions.set(ownName, [...(this.#functions.get(ownName) ?? []), node]);
    if (node.type === "TSEnumDeclaration") this.#add(node, node.id.name, enumAsObject(node));
    if (node.type === "VariableDeclarator") {
      const isPlain = node.id.type === "Identifier";
      if (!isPlain && node.init && parent?.kind !== "var") this.#destructurings.push(node);
      for (const name of declaredIn(node.id))
        this.#add(node, name, (isPlain && node.init) || undefined, parent?.kind === "var");
    }
    for (const parameter of isFunction(node) ? node.params : [node.param ?? []].flat()) {
      for (const name of declaredIn(parameter)) this.#add(node, name, undefined);
    }
    if (this.#isShellDeclaration(node)) this.#add(node, node.left.name, node.right);
  }

  /** In mongosh, people write `schema = { … }` with no `const`. */
  #isShellDeclaration(node: Tree): boolean {
    if (node.type !== "AssignmentExpression" || node.operator !== "=" || node.left.type !== "Identifier") return false;
    return this.ancestorsOf(node)[1]?.type === "Program";
  }

  #getTarget(node: Tree): Tree | undefined {
    if (node.type === "AssignmentExpression") return this.#isShellDeclaration(node) ? undefined : node.left;
    if (node.type === "UpdateExpression" || node.operator === "delete") return node.argument;
    if (node.type !== "CallExpression") return undefined;
    const method = keyOf(node.callee) ?? node.callee.name ?? "";
    if (CHANGING_FUNCTION.test(method)) return node.arguments[0];
    return CHANGING_METHOD.test(method) ? node.callee.object : undefined;
  }

  /** Pairs of a name and an expression whose objects it may come to hold. */
  *#aliases(): Generator<[string, Tree]> {
    for (const node of this.parents.keys()) {
      const pairs: [Tree, Tree][] = [];
      if (node.type === "VariableDeclarator" && node.init && !isFunction(node.init)) pairs.push([node.id, node.init]);
      if (node.type === "ForOfStatement") pairs.push([node.left, node.right]);
      if (node.type === "AssignmentExpression" && node.left.type === "Identifier") pairs.push([node.left, node.right]);
      if (node.type === "CallExpression") {
        for (const { params } of this.#functions.get(nameOfCallee(node.callee)) ?? [])
          for (const [index, parameter] of params.entries())
            if (node.arguments[index]) pairs.push([parameter, node.arguments[index]]);
        const named = node.arguments.flatMap((one: Tree) => this.#functions.get(nameOfCallee(one)) ?? []);
        for (const callback of [...childrenOf(node).filter(isFunction), ...named])
          pairs.push(...callback.params.map((one: Tree) => [one, node.callee]));
      }
      for (const [pattern, source] of pairs) for (const name of namesIn(pattern)) yield [name, source];
    }
  }

  #findChanges(): void {
    for (const node of this.parents.keys()) {
      const target = this.#getTarget(node);
      const isPattern = target?.type.endsWith("Pattern");
      for (const name of target && isPattern ? namesIn(target) : [target && rootOf(target)]) {
        if (name === undefined) continue;
        if (!this.#changes.has(name)) this.#changes.set(name, node);
        if (isPattern || target?.type === "Identifier") this.#assigned.add(name);
      }
    }
    const sources = new Map<string, Tree[]>();
    for (const [name, source] of this.#aliases()) sources.set(name, [...(sources.get(name) ?? []), source]);
    // A map's loop also visits the entries that are added during it.
    for (const [name, change] of this.#changes) {
      for (const held of (sources.get(name) ?? []).flatMap(namesIn))
        if (!this.#changes.has(held)) this.#changes.set(held, change);
    }
  }
}
