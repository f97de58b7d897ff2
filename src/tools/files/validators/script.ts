import { isDeepStrictEqual } from "node:util";
import type { Identifier, Node } from "acorn";
import type { Document } from "mongodb";
import { lineCounter, SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import { reviveWrappers } from "../../../schema/syntax/wrappers.js";
import { ABSENT, Bindings } from "../syntax/bindings.js";
import { Constants, identifiersIn } from "../syntax/constants.js";
import { parseScript, SHELL_VARIABLE, type ShellSession, type Tree } from "../syntax/script.js";
import { ValueReader } from "../syntax/values.js";
import { type Candidate, candidatesIn, type Database } from "./candidate.js";
import { optionsNodeOf, settingCalls, strayOptionsIn, type ValidatorCall } from "./script-calls.js";
import { spelledOut } from "./script-code.js";
import { Databases } from "./script-databases.js";
import { topValuesOf, type Value, valuesOf } from "./script-values.js";

/** What one call sets. */
export interface Setting extends Database {
  readonly collection: string | undefined;
  /** How the script spells a collection whose name needs running. */
  readonly spelling?: string;
  readonly line?: number;
  readonly source?: number;
  readonly block?: unknown;
  readonly isOptionsOnly?: boolean;
  read(): Document;
}

/** Its validator, or why that cannot be read. */
function outcomeOf(setting: Setting): unknown {
  try {
    return setting.read().validator;
  } catch (error) {
    return (error as Error).message;
  }
}

const areEqual = (left: Setting, right: Setting) => isDeepStrictEqual(outcomeOf(left), outcomeOf(right));

/** All of a collection's calls, where they agree or follow one another. Otherwise those that agree, apart. */
function versionsOf(settings: readonly Setting[]): Setting[][] {
  const last = settings.at(-1) as Setting;
  if (settings.every((setting) => setting.block === last.block || areEqual(setting, last))) return [[...settings]];
  const versions: Setting[][] = [];
  for (const setting of settings) {
    const version = versions.find(([first]) => areEqual(first as Setting, setting));
    if (version) version.push(setting);
    else versions.push([setting]);
  }
  return versions;
}

/** One candidate for each collection, or several where its branches disagree. */
export function candidatesOfSettings(settings: readonly Setting[]): Candidate[] {
  const keyOf = (setting: Setting) => JSON.stringify([setting.databaseKey, setting.collection, setting.spelling]);
  const groups = new Map<string, Setting[]>();
  for (const setting of settings.filter(({ isOptionsOnly }) => !isOptionsOnly))
    groups.set(keyOf(setting), [...(groups.get(keyOf(setting)) ?? []), setting]);
  return [...groups.values()].flatMap(versionsOf).map((calls): Candidate => {
    const key = keyOf(calls[0] as Setting);
    const all = settings.filter((one) => calls.includes(one) || (one.isOptionsOnly && keyOf(one) === key));
    const { collection, database, databaseKey, line, source } = calls.at(-1) as Setting;
    const names = collection === undefined ? [] : [collection, ...(database ? [`${database}.${collection}`] : [])];
    // A call that sets only the level leaves an earlier validator in place.
    const read = () => ({ validator: undefined, ...Object.assign({}, ...all.map((setting) => setting.read())) });
    return { names, collection, database, databaseKey, line, source, read };
  });
}

/** A script, read and never run. */
export class Script {
  readonly constants: Constants;
  /** The calls whose arguments need no parameter and no loop's variable, so that they can be worked out alone. */
  readonly calls: ValidatorCall[];
  /** What looks like a validator for a collection, and is left out. */
  readonly omissions: SyntaxFault[];
  readonly lineAt: (offset: number) => number;
  readonly #program: Tree;
  readonly #databases: Databases;
  readonly #followed: ValidatorCall[] = [];

  constructor(
    readonly text: string,
    sessions: readonly ShellSession[] = [],
  ) {
    this.#program = parseScript(text) as Node as Tree;
    this.constants = new Constants(this.#program);
    this.lineAt = lineCounter(text);
    this.#databases = new Databases(text, this.constants, sessions);
    this.omissions = strayOptionsIn(this.constants).map(
      ({ start }) =>
        new SyntaxFault(
          "a bracket closes createCollection before these options, so it sets no validator; move the bracket to their end",
          start,
        ),
    );
    for (const call of settingCalls(this.constants)) {
      const parameter = this.#unknownParameterOf(call);
      if (!parameter) this.#followed.push(call);
      else if (!call.isOptionsOnly && !this.omissions.some(({ offset }) => offset === parameter.start))
        this.omissions.push(
          new SyntaxFault(
            `this validator comes from the parameter ${parameter.name}, whose value this file does not show; give the file that holds the validator`,
            parameter.start,
          ),
        );
    }
    this.calls = this.#followed.filter((call) => this.#standsAlone(call));
  }

  read(node: Node, bindings = new Bindings(this.constants)): unknown {
    return reviveWrappers(this.readAsWritten(node, bindings, false));
  }

  /** As Extended JSON. With `isCode`, what only looks like that is noted in `scriptObjects`. */
  readAsWritten(node: Node, bindings: Bindings, isCode: boolean): unknown {
    const shortcutFor = (one: Node) => {
      if (one.type === "SpreadElement") return bindings.spreadBy(one as Tree);
      const found = /^(?:Member|Chain|Conditional|Logical)/.test(one.type) ? bindings.behind(one) : one;
      return found === one || found === ABSENT ? undefined : found;
    };
    const value = new ValueReader(this.text, { constantFor: bindings.constantFor, shortcutFor, isCode }).read(node);
    if (JSON.stringify(value)?.includes(SHELL_VARIABLE))
      throw new SyntaxFault("the shell would put a variable's value in here; write \\$ for a dollar sign", node.start);
    return value;
  }

  /** The names that the script declares at its top, each with its node. */
  topNames(): [string, Node][] {
    return topValuesOf(this.#program).map(({ name = "", node }) => [name, node]);
  }

  /** The validators that its calls set, else those that it exports, else those among its constants. */
  candidates(): Candidate[] {
    const ofCalls = this.#candidatesOf(this.#followed);
    const { exported, likely, named } = valuesOf(this.#program, this.constants);
    // Beside a call that is left out, a constant may be just a part of what the call sets.
    const own = this.omissions.length > 0 ? exported : likely;
    const offered = ofCalls.length > 0 ? [] : own;
    const values = new Map([...named, ...own].map((value) => [value.name ?? value, value]));
    const isOffered = (value: Value) => offered.includes(value);
    const hidden = [...values.values()].filter((value) => !isOffered(value) && value.name !== undefined);
    const asCandidate = (value: Value): Candidate => ({
      names: value.name === undefined ? [] : [value.name],
      key: value.key,
      line: this.lineAt(value.node.start),
      isHidden: !isOffered(value),
      read: () => this.#only(this.read(value.node), value.node),
    });
    return [...ofCalls, ...[...offered, ...hidden].map(asCandidate)];
  }

  /**
   * For a run, which calls none of a module's functions: the script with a plain call added for each that goes through
   * its functions and loops, and the validators for which there can be none.
   */
  forRunning(): { script: Script; others: Candidate[] } {
    const blocks = new Map<string, string[]>();
    const others: ValidatorCall[] = [];
    for (const call of this.#followed.filter((one) => !this.calls.includes(one))) {
      const code = spelledOut(call, this.text);
      if (code === undefined) others.push(call);
      else blocks.set(call.block, [...(blocks.get(call.block) ?? []), code]);
    }
    const added = [...blocks.values()].map((statements) => `\n;(async () => { ${statements.join("\n")} });`);
    const script = added.length === 0 ? this : new Script(this.text + added.join(""));
    return { script, others: this.#candidatesOf(others) };
  }

  /** Whether its calls go to more than one database. */
  spansDatabases(): boolean {
    const calls = this.#followed.filter(({ isOptionsOnly }) => !isOptionsOnly);
    return new Set(calls.map((call) => this.#databaseOf(call).databaseKey)).size > 1;
  }

  #databaseOf({ node, visit }: ValidatorCall): Database {
    return this.#databases.of(node.callee.object, visit);
  }

  #candidatesOf(calls: readonly ValidatorCall[]): Candidate[] {
    const settingOf = (call: ValidatorCall): Setting => {
      const { node, name, visit, block, isOptionsOnly } = call;
      const collection = this.#nameOf(call);
      return {
        ...this.#databaseOf(call),
        collection,
        spelling: collection === undefined ? visit.bindings.spelling(name, this.text) : undefined,
        line: this.lineAt((visit.origin ?? node).start),
        source: node.start,
        block,
        isOptionsOnly,
        read: () => this.#optionsOf(call),
      };
    };
    return candidatesOfSettings(calls.map(settingOf));
  }

  #nameOf({ name, visit }: ValidatorCall): string | undefined {
    try {
      const value = this.read(name, visit.bindings);
      return typeof value === "string" ? value : undefined;
    } catch {
      return undefined;
    }
  }

  #optionsOf(call: ValidatorCall): Document {
    const { bindings, doubt } = call.visit;
    if (doubt) throw doubt;
    return this.read(optionsNodeOf(call), bindings) as Document;
  }

  #standsAlone({ node, name, options, verb }: ValidatorCall): boolean {
    const around = this.constants.ancestorsOf(node).filter(({ type }) => type !== "Program");
    const variables = [name, options].flatMap((part) => this.constants.makeUpOf(part).variables);
    return !verb?.computed && !variables.some((one) => around.includes(this.constants.scopeOf(one) as Tree));
  }

  /** The parameter at which reading stops, where the function is there to be called from elsewhere. */
  #unknownParameterOf(call: ValidatorCall): Identifier | undefined {
    if (call.visit.uncalled.length === 0) return undefined;
    try {
      this.#optionsOf(call);
      return undefined;
    } catch (error) {
      const offset = (error as SyntaxFault).offset;
      const name = [...this.constants.parents.keys()].find(
        ({ type, start }) => type === "Identifier" && start === offset,
      ) as Identifier | undefined;
      const scope = name && this.constants.scopeOf(name);
      const isParameter = scope?.params?.flatMap(identifiersIn).some((one: Identifier) => one.name === name?.name);
      return isParameter && call.visit.uncalled.includes(scope as Tree) ? name : undefined;
    }
  }

  #only(value: unknown, node: Node): unknown {
    const [candidate, other] = candidatesIn(value);
    if (!candidate || other) throw new SyntaxFault("this is not one validator", node.start);
    return candidate.read();
  }
}
