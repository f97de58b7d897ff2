import { type Constants, identifiersIn } from "./constants.js";
import { NeedsRunning } from "./literals.js";
import { keyOf, type Tree, unwrapped } from "./tree.js";

const made = (fields: object, { start }: Tree) => ({ ...fields, start, end: start }) as Tree;
const textAt = (value: string, place: Tree) => made({ type: "Literal", value }, place);

/** What a missing argument or property stands for. */
export const ABSENT = { type: "Absent", start: 0, end: 0 } as Tree;

/** Names may be declared as each other, or each as the last one twice. */
const DEEPEST = 100;
const MOST_STEPS = 200_000;

/**
 * What a script's expressions stand for during one call of a function, or one turn of a loop. It leads from an
 * expression to the one that is written out, so that a table can be followed though some other part of it needs running.
 */
export class Bindings {
  #depth = 0;
  #steps = 0;

  constructor(
    readonly constants: Constants,
    private readonly bound: ReadonlyMap<string, Tree> = new Map(),
    private readonly ignoresChanges = false,
  ) {}

  /** The same, for telling what a call is about even where its value cannot be trusted. */
  asDeclared(): Bindings {
    return new Bindings(this.constants, this.bound, true);
  }

  /** With the names of a parameter, or of a loop's variable, standing for the parts of a value. */
  with(pattern: Tree, value: Tree): Bindings {
    const parts = this.attempt(() => this.#partsOf(pattern, value)) ?? [];
    const added = parts.map(([name, part]) => [this.#keyFor(name), part] as const);
    return new Bindings(this.constants, new Map([...this.bound, ...added]), this.ignoresChanges);
  }

  isBound(name: Tree): boolean {
    return this.bound.has(this.#keyFor(name));
  }

  /** The result, or nothing where it needs running. */
  attempt<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof NeedsRunning) return undefined;
      throw error;
    }
  }

  /** The expression that a name stands for. It throws where the script may change that. */
  constantFor(name: Tree): Tree | undefined {
    const expression = this.#lookUp(name);
    return expression === ABSENT ? undefined : expression;
  }

  /** The expression that a member, a condition or a spread comes to, where the file decides it. */
  shortcutFor(node: Tree): Tree | undefined {
    if (node.type === "SpreadElement") return this.spreadBy(node);
    if (!/^(?:Member|Chain|Conditional|Logical)/.test(node.type)) return undefined;
    const found = this.behind(node);
    return found === node || found === ABSENT ? undefined : found;
  }

  /** Follows names, members and the conditions that the file decides, as far as they lead. */
  behind(given: Tree): Tree {
    const node = unwrapped(given);
    const found = this.#within(() => {
      const next = this.#next(node);
      return next && this.behind(next);
    });
    return found ?? node;
  }

  /** The name of a property or a member, also where a constant gives it. */
  keyOf(node: Tree): string | undefined {
    if (!node.computed) return keyOf(node)?.toString();
    const { type, value } = this.behind(node.key ?? node.property);
    return type === "Literal" ? String(value) : undefined;
  }

  /** Every field of an object or an array, unless some of them need running. */
  listQueriedFields(given: Tree): Map<string, Tree> | undefined {
    const node = this.behind(given);
    if (node.type !== "ObjectExpression") {
      const items = this.itemsOf(node);
      return items && new Map(items.map((item, index) => [String(index), item]));
    }
    const fields = new Map<string, Tree>();
    for (const property of node.properties as Tree[]) {
      if (property.type === "SpreadElement") {
        const spread = this.#within(() => this.listQueriedFields(this.spreadBy(property)));
        if (!spread) return undefined;
        for (const [name, value] of spread) fields.set(name, value);
        continue;
      }
      const name = this.keyOf(property);
      if (name === undefined) return undefined;
      fields.set(name, property.value);
    }
    return fields;
  }

  /** What is spread into an object. A missing argument or a failed `&&` adds nothing. */
  spreadBy({ argument }: Tree): Tree {
    return this.truthOf(argument) === false ? made({ type: "ObjectExpression", properties: [] }, argument) : argument;
  }

  keysOf(object: Tree): Tree[] | undefined {
    const fields = this.listQueriedFields(object);
    return fields && [...fields].map(([name, value]) => textAt(name, value));
  }

  /** The items of an array, or of `Object.entries`, `keys` or `values`. */
  itemsOf(given: Tree): Tree[] | undefined {
    const node = this.behind(given);
    if (node.type === "ArrayExpression") {
      const groups = (node.elements as (Tree | null)[]).map((element) =>
        element?.type === "SpreadElement" ? this.#within(() => this.itemsOf(element.argument)) : [element ?? ABSENT],
      );
      return groups.includes(undefined) ? undefined : (groups.flat() as Tree[]);
    }
    const method = methodOfObject(node);
    if (method === "keys") return this.#within(() => this.keysOf(node.arguments[0]));
    if (method !== "values" && method !== "entries") return undefined;
    const fields = this.#within(() => this.listQueriedFields(node.arguments[0]));
    if (!fields) return undefined;
    if (method === "values") return [...fields.values()];
    return [...fields].map(([name, value]) =>
      made({ type: "ArrayExpression", elements: [textAt(name, value), value] }, value),
    );
  }

  /** Whether a condition holds, where the file alone decides it. */
  truthOf(test: Tree): boolean | undefined {
    const node = this.behind(test);
    if (node === ABSENT) return false;
    if (node.type === "Literal") return Boolean(node.value);
    if (node.type === "ObjectExpression" || node.type === "ArrayExpression") return true;
    if (node.operator === "!") {
      const truth = this.#within(() => this.truthOf(node.argument));
      return truth === undefined ? undefined : !truth;
    }
    if (node.operator !== "===" && node.operator !== "!==") return undefined;
    const [left, right] = [this.behind(node.left), this.behind(node.right)];
    if (![left, right].every((side) => side === ABSENT || side.type === "Literal")) return undefined;
    return (left.value === right.value) === (node.operator === "===");
  }

  /** An expression's text, and that of what its variables stand for. Two that are spelt alike have the same value. */
  spelling(node: Tree, text: string): string {
    const spell = (one: Tree) => {
      const { value, start, end } = this.asDeclared().behind(one);
      return typeof value === "string" ? value : text.slice(start, end);
    };
    const whole = this.asDeclared().behind(node);
    return [whole, ...identifiersIn(whole)].map(spell).join(" ");
  }

  #within<Result>(work: () => Result): Result | undefined {
    if (this.#depth > DEEPEST || ++this.#steps > MOST_STEPS) return undefined;
    this.#depth++;
    try {
      return work();
    } finally {
      this.#depth--;
    }
  }

  #keyFor(name: Tree): string {
    const scope = this.constants.scopeOf(name);
    return `${scope?.type} ${scope?.start} ${name.name}`;
  }

  #lookUp(name: Tree): Tree | undefined {
    const expression = this.bound.get(this.#keyFor(name)) ?? this.constants.declared(name) ?? this.#destructured(name);
    if (expression && !this.ignoresChanges) this.constants.checkUnchanged(name, expression);
    return expression;
  }

  #destructured(name: Tree): Tree | undefined {
    const declarator = this.constants.destructuringOf(name);
    const parts = declarator && this.#within(() => this.#partsOf(declarator.id, declarator.init));
    return parts?.find(([part]) => part.name === name.name)?.[1];
  }

  #next(node: Tree): Tree | undefined {
    if (node.type === "Identifier") return node.name === "undefined" ? ABSENT : this.#lookUp(node);
    if (node.type === "ChainExpression") return node.expression;
    if (methodOfObject(node) === "freeze") return node.arguments[0];
    if (node.type === "MemberExpression") return this.#member(node);
    if (node.type === "ConditionalExpression") {
      const truth = this.truthOf(node.test);
      if (truth === undefined) return undefined;
      return truth ? node.consequent : node.alternate;
    }
    if (node.type !== "LogicalExpression") return undefined;
    const left = this.behind(node.left);
    const truth = this.truthOf(left);
    if (truth === undefined) return undefined;
    if (node.operator === "??") return left === ABSENT || left.value === null ? node.right : left;
    return truth === (node.operator === "&&") ? node.right : left;
  }

  #member(node: Tree): Tree | undefined {
    const [holder, name] = [this.behind(node.object), this.keyOf(node)];
    if (name === undefined) return undefined;
    const fields = this.listQueriedFields(holder);
    // An array has more than its items, such as `length`.
    return fields?.get(name) ?? (fields && holder.type === "ObjectExpression" ? ABSENT : undefined);
  }

  #partsOf(pattern: Tree | null, value: Tree): [Tree, Tree][] {
    if (pattern?.type === "Identifier") return [[pattern, value]];
    if (pattern?.type === "AssignmentPattern")
      return this.#partsOf(pattern.left, this.behind(value) === ABSENT ? pattern.right : value);
    const fields = pattern?.type.endsWith("Pattern") ? this.listQueriedFields(value) : undefined;
    if (!pattern || !fields) return [];
    const partAt = (part: Tree | null, name: string | undefined) =>
      name === undefined ? [] : this.#partsOf(part, fields.get(name) ?? ABSENT);
    if (pattern.type === "ArrayPattern")
      return pattern.elements.flatMap((part: Tree | null, index: number) => partAt(part, String(index)));
    return pattern.properties.flatMap((part: Tree) => partAt(part.value, this.keyOf(part)));
  }
}

/** `keys` for `Object.keys(…)`. */
function methodOfObject(node: Tree): string | undefined {
  const isCall = node.type === "CallExpression" && node.callee.object?.name === "Object" && node.arguments.length > 0;
  return isCall ? keyOf(node.callee) : undefined;
}
