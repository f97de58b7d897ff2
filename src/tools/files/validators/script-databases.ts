import type { Bindings } from "../syntax/bindings.js";
import type { Constants } from "../syntax/constants.js";
import { SHELL_VARIABLE, type ShellSession } from "../syntax/script.js";
import { isFunction, keyOf, type Tree, unwrapped } from "../syntax/tree.js";
import type { Database } from "./candidate.js";

/** From its offset on, a variable stands for another database. */
interface Turn {
  readonly offset: number;
  readonly variable: string;
  /** Where the variable is declared. The shell's own `db` counts as the program's. */
  readonly scope?: Tree;
  /** The function that it stands in. */
  readonly home?: Tree;
  to(visit: Way): Database;
}

interface Way {
  readonly bindings: Bindings;
  /** The calls that lead to a place, from the outermost in, and last the place itself. */
  readonly trail: readonly Tree[];
}

const USE_LINE = /^[ \t]*use[ \t]+["']?([\w$-]+)["']?[ \t]*;?[ \t]*(?:\/\/.*)?$/gm;
const OPENS_DATABASE = /^(?:getSiblingDB|getDB|db|useDb)$/;
const MOST_STEPS = 50;

/** Two variables of a shell look alike to us, and so their places keep them apart. */
const named = (name: string, offset: number): Database =>
  name.includes(SHELL_VARIABLE) ? { databaseKey: `$${offset}` } : { database: name, databaseKey: name };

/** Which database each handle of a script stands for. */
export class Databases {
  readonly #turns: Turn[];

  constructor(
    private readonly text: string,
    private readonly constants: Constants,
    sessions: readonly ShellSession[],
  ) {
    const ofShell = (offset: number, to: Database): Turn => ({ offset, variable: "db", to: () => to });
    const lineStarts = [0, ...[...text.matchAll(/\n/g)].map(({ index }) => index + 1)];
    // Each start of mongosh may name another database on its command line.
    const starts = sessions.length > 1 ? sessions : [];
    this.#turns = [
      ...starts.map(({ line, command }) => ofShell(lineStarts[line - 1] ?? 0, { databaseKey: `(${command})` })),
      ...[...text.matchAll(USE_LINE)].map(({ 1: name = "", index }) => ofShell(index, named(name, index))),
      ...[...constants.parents.keys()].flatMap((node) => this.#turnAt(node) ?? []),
    ].sort((left, right) => left.offset - right.offset);
  }

  of(handle: Tree, way: Way, steps = 0): Database {
    const node = unwrapped(handle);
    const declared = way.bindings.asDeclared();
    if (steps > MOST_STEPS) return {};
    if (node.type === "AwaitExpression") return this.of(node.argument, way, steps + 1);
    if (node.type === "CallExpression") return this.#opened(node, way.bindings);
    if (node.type !== "Identifier") {
      const member = declared.behind(node);
      return member === node ? {} : this.of(member, way, steps + 1);
    }
    const name = node;
    const turn = this.#lastTurn(name, way.trail);
    if (turn) return turn.to(way);
    const argument = declared.isBound(name) && declared.constantFor(name);
    return argument ? this.of(argument, way, steps + 1) : {};
  }

  #opened(call: Tree, bindings: Bindings): Database {
    const [argument] = call.arguments;
    if (!argument) return {};
    const name = bindings.attempt(() => bindings.behind(argument)) ?? argument;
    const takesName = call.callee.name === "use" || OPENS_DATABASE.test(keyOf(call.callee) ?? "");
    if (takesName && typeof name.value === "string") return named(name.value, name.start);
    // A name that is worked out, as from a template, may differ from one turn of a loop to the next.
    return { databaseKey: `(${bindings.spelling(argument, this.text)})` };
  }

  #homeOf(node: Tree): Tree | undefined {
    return this.constants.ancestorsOf(node).find(isFunction);
  }

  #scopeOf(name: Tree): Tree | undefined {
    const scope = this.constants.scopeOf(name);
    return scope?.type === "Program" ? undefined : scope;
  }

  #turnAt(node: Tree): Turn | undefined {
    if (node.type === "CallExpression" && node.callee.name === "use") {
      const to = ({ bindings }: Way) => this.#opened(node, bindings);
      return { offset: node.end, variable: "db", home: this.#homeOf(node), to };
    }
    if (node.type !== "AssignmentExpression" && node.type !== "VariableDeclarator") return undefined;
    const [target, value] = [node.left ?? node.id, node.right ?? node.init];
    if (target.type !== "Identifier" || !value || isFunction(value)) return undefined;
    const home = this.#homeOf(node);
    const to = ({ bindings, trail }: Way) => {
      const homePosition = trail.findIndex((place) => this.#homeOf(place) === home);
      const outer = trail.slice(0, Math.max(0, homePosition));
      return this.of(value, { bindings, trail: [...outer, node] });
    };
    return { offset: node.end, variable: target.name, scope: this.#scopeOf(target), home, to };
  }

  /** The last turn before the place, else before the call that led there, and so on outwards. */
  #lastTurn(name: Tree, trail: readonly Tree[]): Turn | undefined {
    const scope = this.#scopeOf(name);
    const turns = this.#turns.filter((turn) => turn.variable === name.name && turn.scope === scope);
    for (const place of [...trail].reverse()) {
      const home = this.#homeOf(place);
      const turn = turns.findLast((one) => one.home === home && one.offset <= place.start);
      if (turn) return turn;
    }
    // One function may connect, and another use the handle.
    return turns.findLast(({ offset }) => offset <= (trail.at(-1)?.start ?? 0));
  }
}
