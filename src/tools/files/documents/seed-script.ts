import type { Document } from "mongodb";
import { clip } from "../../../mongo/bson/literal.js";
import { lineCounter, SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import { Bindings } from "../syntax/bindings.js";
import { attempt, NeedsRunning } from "../syntax/literals.js";
import { withoutShell } from "../syntax/script.js";
import { isFunction, type Tree, unwrapped } from "../syntax/tree.js";
import { UserError } from "../user-error.js";
import { Script } from "../validators/script.js";
import { type ScriptVisit, Visits } from "../validators/script-visits.js";
import { BadDocument, type Gap, type Located, type ScriptWrite } from "./located.js";
import { kindOf, methodOf, nameIn, writtenBy } from "./seed-calls.js";
import { type Hole, SeedValues } from "./seed-values.js";
import { shellDocument } from "./shell-documents.js";

/** An expression, with what the names in it stand for. */
interface Item {
  readonly node: Tree;
  readonly bindings: Bindings;
}

/** The items of a list, also of one that `map` makes of another, or else the expression itself. */
function itemsOf(list: Item): Item[] {
  const { bindings } = list;
  const items = bindings.attempt(() => bindings.itemsOf(list.node));
  if (items) return items.map((node) => ({ node, bindings }));
  const node = bindings.attempt(() => bindings.behind(list.node));
  // A spread that needs running leaves the items beside it readable.
  if (node?.type === "ArrayExpression")
    return node.elements.map((element: Tree | null) => ({ node: element?.argument ?? element ?? node, bindings }));
  const callback: Tree | undefined = node && methodOf(node) === "map" ? node.arguments[0] : undefined;
  if (callback?.expression !== true || callback.params.length === 0) return [list];
  const sources = bindings.attempt(() => bindings.itemsOf(node?.callee.object));
  return (
    sources?.map((source) => ({ node: callback.body, bindings: bindings.with(callback.params[0], source) })) ?? [list]
  );
}

/** Whether an expression is plainly something other than an array with an item. */
function isNoBatch({ node, bindings }: Item): boolean {
  const found = bindings.attempt(() => bindings.behind(node));
  return /^(?:ObjectExpression|Literal|TemplateLiteral)$/.test(found?.type ?? "") || found?.elements?.length === 0;
}

const NO_BATCH = "insertMany() fails unless it gets an array of one or more documents";

const MAY_SKIP_OR_REPEAT = /^(?:If|Switch|Conditional|Logical|Catch|For|While|DoWhile)/;

/** The writes of a script, which is read and never run. */
class Seed {
  readonly #visits: Visits;
  /** For each collection, where its validator is first and last set, among the calls that run in their order. */
  readonly #settings = new Map<string, { first: number; last: number }>();

  constructor(private readonly script: Script) {
    this.#visits = new Visits(script.constants);
    for (const call of script.calls) {
      const { name, node, options, visit } = call;
      const setsValidator = visit.bindings.asDeclared().listQueriedFields(options)?.has("validator") ?? true;
      if (call.isOptionsOnly || !setsValidator || !this.#runsInOrder(node)) continue;
      const key = `${script.findDatabase(call).databaseKey} ${nameIn(name, visit.bindings)}`;
      this.#settings.set(key, { first: this.#settings.get(key)?.first ?? node.start, last: node.start });
    }
  }

  /** Whether a call is made exactly once, at its place in the text. */
  #runsInOrder(call: Tree): boolean {
    return !this.script.constants
      .ancestorsOf(call)
      .some((node) => isFunction(node) || MAY_SKIP_OR_REPEAT.test(node.type));
  }

  /** `Visits` has a limit, which a long run of plain inserts should not use up. */
  #visitsTo(call: Tree): ScriptVisit[] {
    if (!this.#runsInOrder(call)) return this.#visits.to(call);
    return [{ bindings: new Bindings(this.script.constants), trail: [call], order: [], uncalled: [] }];
  }

  *writes(): Generator<ScriptWrite> {
    let removals = 0;
    for (const call of this.script.constants.parents.keys()) {
      const kind = kindOf(call);
      if (kind === "removal") removals++;
      else if (kind) for (const visit of this.#visitsTo(call)) yield this.#write(call, visit, removals);
    }
  }

  #write(call: Tree, visit: ScriptVisit, removals: number): ScriptWrite {
    const line = this.script.lineAt(call.callee.end);
    const { collection, owner } = writtenBy(call, visit.bindings);
    const place = { ...(owner && this.script.databases.of(owner, visit)), collection, line };
    if (kindOf(call) !== "insert") {
      const problem = `${methodOf(call) || "load"}() is not followed; only inserts are checked`;
      return { ...place, documents: [], gaps: [{ line, problem }] };
    }
    const isInOrder = this.#runsInOrder(call);
    const key = `${place.databaseKey} ${collection}`;
    const { first = 0, last = 0 } = this.#settings.get(key) ?? {};
    const laterValidatorLine = isInOrder && last > call.start ? this.script.lineAt(last) : undefined;
    const { documents, gaps } = this.#inserted(call, visit.bindings);
    if (laterValidatorLine !== undefined && first < call.start)
      gaps.push({ line, problem: `this insert meets a validator that line ${laterValidatorLine} replaces` });
    const [node] = call.arguments;
    // A Mongoose model, which has no owner, takes a lone document too.
    const isMisused =
      owner && methodOf(call) === "insertMany" && (!node || isNoBatch({ node, bindings: visit.bindings }));
    // A condition may keep a variable's value from the call.
    const isSure = isInOrder || !node || unwrapped(node) === visit.bindings.attempt(() => visit.bindings.behind(node));
    if (isMisused && !isSure && documents.length > 0)
      gaps.push({ line, problem: `${NO_BATCH}, and only running would tell whether it does` });
    return {
      ...place,
      documents,
      gaps,
      fault: isMisused && isSure ? NO_BATCH : undefined,
      idScope: `${key} ${isInOrder ? removals : `on ${visit.order}`}`,
      laterValidatorLine,
    };
  }

  /** `what` is a field's path, or a word for the whole. */
  #gapAt(node: Tree, fault: SyntaxFault, what: string): Gap {
    const source = clip(
      this.script.text.slice(node.start, Math.min(node.end, node.start + 200)).replace(/\s+/g, " "),
      60,
    );
    const line = this.script.lineAt(node.start);
    if (!(fault instanceof NeedsRunning)) return { line, problem: `${what} cannot be read: ${fault.message}` };
    const change = fault.message.endsWith("changed here")
      ? `, which line ${this.script.lineAt(fault.offset)} may change`
      : "";
    return { line, problem: `${what} needs running: ${source}${change}` };
  }

  #inserted(call: Tree, bindings: Bindings): { documents: Located[]; gaps: Gap[] } {
    const documents: Located[] = [];
    const gaps: Gap[] = [];
    const argument = { node: call.arguments[0] ?? call, bindings };
    const isOne = methodOf(call) === "insertOne";
    for (const item of isOne ? [argument] : itemsOf(argument)) {
      const read = attempt(() => this.#documentsOf(item, isOne));
      if (read instanceof SyntaxFault) gaps.push(this.#gapAt(item.node, read, "what is inserted"));
      else for (const located of read) documents.push(located);
    }
    return { documents, gaps };
  }

  #documentsOf({ node, bindings }: Item, isOne: boolean): Located[] {
    const values = new SeedValues(this.script.text, bindings);
    const holes: Hole[] = [];
    const { start, type } = unwrapped(node).type === "ObjectExpression" ? unwrapped(node) : bindings.behind(node);
    const value = type === "ArrayExpression" ? values.whole(node) : values.partly(node, holes);
    const gaps = holes.map(({ steps, node, fault }) => ({ ...this.#gapAt(node, fault, steps.join(".")), steps }));
    try {
      const all = Array.isArray(value) && !isOne ? value : [value];
      return all.map((one) => ({ document: shellDocument(one as Document), line: this.script.lineAt(start), gaps }));
    } catch (error) {
      throw error instanceof BadDocument ? new SyntaxFault(error.message, start) : error;
    }
  }
}

export function scriptWrites(text: string, label: string): ScriptWrite[] {
  const writes = attempt(() => [...new Seed(new Script(text)).writes()]);
  if (!(writes instanceof SyntaxFault)) return writes;
  throw new UserError(`${label}:${lineCounter(withoutShell(text))(writes.offset)}: ${writes.message}`);
}
