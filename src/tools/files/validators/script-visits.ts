import { SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import { ABSENT, Bindings } from "../syntax/bindings.js";
import { type Constants, nameOfCallee } from "../syntax/constants.js";
import { NeedsRunning } from "../syntax/literals.js";
import { isFunction, keyOf, parentsIn, type Tree } from "../syntax/tree.js";

/** One way in which a script reaches a place: through which calls of its functions, and in which turns of its loops. */
export interface ScriptVisit {
  readonly bindings: Bindings;
  /** Those calls and loops from the outermost in, and last the place itself. */
  readonly trail: readonly Tree[];
  /** Their offsets, with the number of each loop's turn. Sorted by these, visits are in the order of a run. */
  readonly order: readonly number[];
  /** The call or the item on the way that tells this visit from the others. */
  readonly origin?: Tree;
  /** The functions around the place that nothing in the file is seen to call. */
  readonly uncalled: readonly Tree[];
  /** Why it is not certain that the place is reached with these values. */
  readonly doubt?: NeedsRunning;
}

const MOST_VISITS = 20_000;
/** What the server answers decides how it gets its validator, and not which one. */
const ASKS_SERVER = /listCollections|createCollection|command|getCollection(?:Names|Infos)|exist/i;

const isLoop = ({ type }: Tree) => type === "ForOfStatement" || type === "ForInStatement";
const isEachCall = (node: Tree) => node.type === "CallExpression" && /^(?:forEach|map)$/.test(keyOf(node.callee) ?? "");

/** Whether a node is a migration's `down`, however it is declared. */
export function isDown(node: Tree, { parents }: Constants): boolean {
  if (!isFunction(node)) return false;
  const isNamedDown = (holder: Tree | undefined) =>
    holder && [holder.id?.name, holder.exported?.name, keyOf(holder.left ?? holder)].includes("down");
  const parent = parents.get(node);
  // As in `down: withSession(async () => …)`.
  const holder = parent?.type === "CallExpression" ? parents.get(parent) : parent;
  if (isNamedDown(node) || isNamedDown(holder)) return true;
  // As in `down: revert`.
  const name: string | undefined = node.id?.name ?? parent?.id?.name;
  const isAlias = (one: Tree) => (one.value ?? one.right ?? one.init ?? one.local)?.name === name && isNamedDown(one);
  return name !== undefined && name !== "up" && [...parents.keys()].some(isAlias);
}

function lastOf(statement: Tree): Tree | undefined {
  return statement.type === "BlockStatement" ? statement.body.at(-1) : statement;
}

const holdsJump = (node: Tree) =>
  [...parentsIn(node).keys()].some(({ type }) => /^(?:Continue|Break|Return)/.test(type));

/** The conditions under which a statement keeps those after it from running. `skip` ends just this turn or call. */
function exitsOf(statement: Tree, skip: string): Condition[] {
  if (isFunction(statement) || statement.type === "VariableDeclaration" || statement.type === "ExpressionStatement")
    return [];
  const isPlain =
    statement.type === "IfStatement" && !statement.alternate && lastOf(statement.consequent)?.type === skip;
  if (isPlain) return [[statement.test, false]];
  return [...parentsIn(statement).keys()]
    .filter((one) => /^(?:If|Switch)Statement$/.test(one.type) && holdsJump(one))
    .map(({ test, discriminant }) => [test ?? discriminant, undefined]);
}

function operandsOf(test: Tree): Tree[] {
  const { type, left, right, operator, argument } = test;
  if (operator === "!") return operandsOf(argument);
  return type === "LogicalExpression" ? [left, right].flatMap(operandsOf) : [test];
}

/** A test, and the answer that leads on. There is none where it takes more than the test to tell, as in a `switch`. */
type Condition = [test: Tree, answer: boolean | undefined];

function conditionsBetween(parent: Tree, child: Tree, skip: string): Condition[] {
  if (parent.type === "BlockStatement")
    return parent.body.slice(0, parent.body.indexOf(child)).flatMap((earlier: Tree) => exitsOf(earlier, skip));
  if (parent.type === "LogicalExpression")
    return child === parent.right ? [[parent.left, parent.operator === "&&"]] : [];
  if (parent.type === "SwitchStatement") return [[parent.discriminant, undefined]];
  const isBranch = /^(?:If|Conditional)/.test(parent.type) && child !== parent.test;
  return isBranch ? [[parent.test, child === parent.consequent]] : [];
}

/** Follows a script's own functions and loops, and runs none of them. */
export class Visits {
  readonly #calls: Tree[];
  #count = 0;

  constructor(private readonly constants: Constants) {
    this.#calls = [...constants.parents.keys()].filter(({ type }) => type === "CallExpression");
  }

  /** Every visit to a node, except those from a migration's `down`. */
  to(node: Tree, entered: readonly Tree[] = []): ScriptVisit[] {
    const chain = [node, ...this.constants.ancestorsOf(node)];
    const end = chain.findIndex(
      (one, index) => index > 0 && (isFunction(one) || (isLoop(one) && one.body === chain[index - 1])),
    );
    const around = chain[end];
    let visits: ScriptVisit[] = [{ bindings: new Bindings(this.constants), trail: [], order: [], uncalled: [] }];
    if (around) visits = isLoop(around) ? this.#intoLoop(around, entered) : this.#intoFunction(around, entered);
    this.#count += visits.length;
    if (this.#count > MOST_VISITS)
      throw new SyntaxFault("the functions and loops around this reach it too often to follow", node.start);
    const way = around ? chain.slice(0, end + 1) : chain;
    const skip = around && isLoop(around) ? "ContinueStatement" : "ReturnStatement";
    const conditions = way.slice(1).flatMap((parent, index) => conditionsBetween(parent, way[index] as Tree, skip));
    return visits.flatMap((visit) =>
      this.#past(conditions, { ...visit, trail: [...visit.trail, node], order: [...visit.order, node.start] }),
    );
  }

  /** A condition that is the same for every item counts as met, as it does outside a loop. */
  #past(conditions: readonly Condition[], visit: ScriptVisit): ScriptVisit[] {
    const { bindings } = visit;
    const truthOf = (test: Tree) => bindings.attempt(() => bindings.truthOf(test));
    let { doubt } = visit;
    for (const [test, answer] of conditions) {
      const choosing = operandsOf(test).filter((operand) => this.#choosesItems(operand, bindings));
      if (choosing.length === 0) continue;
      if (answer !== undefined && truthOf(test) === !answer) return [];
      if (answer !== undefined && truthOf(test) === answer) continue;
      if (answer === undefined || choosing.some((operand) => truthOf(operand) === undefined))
        doubt ??= new NeedsRunning("this condition decides which collections get a validator", test.start);
    }
    return [{ ...visit, doubt }];
  }

  #choosesItems(test: Tree, bindings: Bindings): boolean {
    const { variables, words } = this.constants.makeUpOf(test);
    if (!variables.some((name) => this.#isData(name, bindings))) return false;
    return bindings.asDeclared().truthOf(test) !== undefined || !ASKS_SERVER.test(words);
  }

  /** A parameter may also stand for a database or a logger, which the file does not write out. */
  #isData(name: Tree, bindings: Bindings): boolean {
    return bindings.isBound(name) && bindings.asDeclared().truthOf(name) !== undefined;
  }

  #intoLoop(loop: Tree, entered: readonly Tree[]): ScriptVisit[] {
    const pattern: Tree = loop.left.declarations?.[0].id ?? loop.left;
    const itemsIn = (bindings: Bindings) =>
      loop.type === "ForInStatement" ? bindings.keysOf(loop.right) : bindings.itemsOf(loop.right);
    return this.to(loop, entered).flatMap((visit) => turnsOf(visit, pattern, itemsIn));
  }

  #intoFunction(node: Tree, entered: readonly Tree[]): ScriptVisit[] {
    if (isDown(node, this.constants)) return [];
    const inside = [...entered, node];
    const isOutside = (call: Tree) => !this.constants.ancestorsOf(call).some((one) => inside.includes(one));
    const name = this.constants.soleNameOf(node);
    const isIt = (one: Tree | undefined) => one === node || (one && name !== undefined && nameOfCallee(one) === name);
    const uses = this.#calls.filter(
      (call) => isIt(isEachCall(call) ? call.arguments[0] : call.callee) && isOutside(call),
    );
    if (uses.length === 0)
      return this.to(node, inside).map((visit) => ({ ...visit, uncalled: [...visit.uncalled, node] }));
    return uses.flatMap((call) =>
      this.to(call, inside).flatMap((visit) => {
        if (!isEachCall(call)) return [withArguments(visit, node, call)];
        return turnsOf(visit, node.params[0], (bindings) => bindings.itemsOf(call.callee.object));
      }),
    );
  }
}

function withArguments(visit: ScriptVisit, { params }: Tree, call: Tree): ScriptVisit {
  const given: Tree[] = call.arguments;
  if (given.some(({ type }) => type === "SpreadElement")) return visit;
  let { bindings } = visit;
  for (const [index, pattern] of params.entries()) bindings = bindings.with(pattern, given[index] ?? ABSENT);
  const givesData = given.some((one) => bindings.asDeclared().truthOf(one) !== undefined);
  if (visit.origin || !givesData) return { ...visit, bindings };
  return { ...visit, bindings, origin: call };
}

/** Where the items need running, the variable stays unknown, and so does a validator that uses it. */
function turnsOf(
  visit: ScriptVisit,
  pattern: Tree | undefined,
  itemsIn: (bindings: Bindings) => Tree[] | undefined,
): ScriptVisit[] {
  const { bindings } = visit;
  const items = bindings.attempt(() => itemsIn(bindings));
  if (!pattern || !items || items.length === 0) return [visit];
  return items.map((item, turn) => ({
    ...visit,
    bindings: bindings.with(pattern, item),
    order: [...visit.order, turn],
    origin: item,
  }));
}
