import { isDeepStrictEqual } from "node:util";
import type { Document } from "mongodb";
import { lineCounter, SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import { reviveWrappers } from "../../../schema/syntax/wrappers.js";
import { Bindings } from "../syntax/bindings.js";
import { Constants, identifiersIn } from "../syntax/constants.js";
import { attempt, NeedsRunning } from "../syntax/literals.js";
import { parseScript, SHELL_VARIABLE, shellSessionsIn, withoutShell } from "../syntax/script.js";
import type { Tree } from "../syntax/tree.js";
import { ValueReader } from "../syntax/values.js";
import { type Candidate, candidatesIn, type Database } from "./candidate.js";
import { optionsNodeOf, settingCalls, strayOptionsIn, type ValidatorCall } from "./script-calls.js";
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
  readonly text: string;
  readonly databases: Databases;
  /** The calls that set a collection's validator or its other options. */
  readonly calls: ValidatorCall[] = [];
  /** What looks like a validator for a collection, and is left out. */
  readonly omissions: SyntaxFault[];
  readonly lineAt: (offset: number) => number;
  readonly #program: Tree;

  constructor(given: string) {
    this.text = withoutShell(given);
    this.#program = parseScript(this.text);
    this.constants = new Constants(this.#program);
    this.lineAt = lineCounter(this.text);
    this.databases = new Databases(this.text, this.constants, shellSessionsIn(given));
    this.omissions = strayOptionsIn(this.constants).map(
      ({ start }) =>
        new SyntaxFault(
          "a bracket closes createCollection before these options, so it sets no validator; move the bracket to their end",
          start,
        ),
    );
    for (const call of settingCalls(this.constants)) {
      const parameter = this.#unknownParameterOf(call);
      if (!parameter) this.calls.push(call);
      else if (!call.isOptionsOnly && !this.omissions.some(({ offset }) => offset === parameter.start))
        this.omissions.push(
          new SyntaxFault(
            `this validator comes from the parameter ${parameter.name}, whose value this file does not show; give the file that holds the validator`,
            parameter.start,
          ),
        );
    }
  }

  read(node: Tree, bindings = new Bindings(this.constants)): unknown {
    return reviveWrappers(this.readAsWritten(node, bindings, false));
  }

  /** As Extended JSON. With `isCode`, what only looks like that is noted in `scriptObjects`. */
  readAsWritten(node: Tree, bindings: Bindings, isCode: boolean): unknown {
    const value = new ValueReader(this.text, { scope: bindings, isCode }).read(node);
    if (JSON.stringify(value)?.includes(SHELL_VARIABLE))
      throw new SyntaxFault("the shell would put a variable's value in here; write \\$ for a dollar sign", node.start);
    return value;
  }

  /** The names that the script declares at its top. */
  listTopNames(): string[] {
    return topValuesOf(this.#program).flatMap(({ name }) => name ?? []);
  }

  /** The validators that its calls set, else those that it exports, else those among its constants. */
  candidates(): Candidate[] {
    const ofCalls = candidatesOfSettings(this.calls.map((call) => this.describeCall(call)));
    const { exported, likely, named } = valuesOf(this.#program, this.constants);
    // Beside a call that is left out, a constant may be just a part of what the call sets.
    const own = this.omissions.length > 0 ? exported : likely;
    const offered = ofCalls.length > 0 ? [] : own;
    const values = new Map([...named, ...own].map((value) => [value.name ?? value, value]));
    const isOffered = (value: Value) => offered.includes(value);
    const hidden = [...values.values()].filter((value) => !isOffered(value) && value.name !== undefined);
    const asCandidate = (value: Value): Candidate => ({
      names: [value.name, value.table].filter((name) => name !== undefined),
      collection: value.table && value.key,
      key: value.key,
      line: this.lineAt(value.node.start),
      isHidden: !isOffered(value),
      read: () => this.#only(this.read(value.node), value.node),
    });
    return [...ofCalls, ...[...offered, ...hidden].map(asCandidate)];
  }

  /** Whether its calls go to more than one database. */
  spansDatabases(): boolean {
    const calls = this.calls.filter(({ isOptionsOnly }) => !isOptionsOnly);
    return new Set(calls.map((call) => this.findDatabase(call).databaseKey)).size > 1;
  }

  /** The database that a call goes to. */
  findDatabase({ node, visit }: ValidatorCall): Database {
    return this.databases.of(node.callee.object, visit);
  }

  /** What a call sets, as it is written. */
  describeCall(call: ValidatorCall): Setting {
    const { node, name, visit, block, isOptionsOnly } = call;
    const value = attempt(() => this.read(name, visit.bindings));
    const collection = typeof value === "string" ? value : undefined;
    return {
      ...this.findDatabase(call),
      collection,
      spelling: collection === undefined ? visit.bindings.spelling(name, this.text) : undefined,
      line: this.lineAt((visit.origin ?? node).start),
      source: node.start,
      block,
      isOptionsOnly,
      read: () => this.#optionsOf(call),
    };
  }

  #optionsOf(call: ValidatorCall): Document {
    const { bindings, doubt } = call.visit;
    if (doubt) throw doubt;
    return this.read(optionsNodeOf(call), bindings) as Document;
  }

  /** The parameter at which reading stops, where the function is there to be called from elsewhere. */
  #unknownParameterOf(call: ValidatorCall): Tree | undefined {
    const { uncalled } = call.visit;
    if (uncalled.length === 0) return undefined;
    const fault = attempt(() => this.#optionsOf(call));
    if (!(fault instanceof SyntaxFault)) return undefined;
    const nodes = [...this.constants.parents.keys()];
    const name = nodes.find(({ type, start }) => type === "Identifier" && start === fault.offset);
    const scope = name && this.constants.scopeOf(name);
    if (!scope || !uncalled.includes(scope)) return undefined;
    const parameters: Tree[] = scope.params.flatMap(identifiersIn);
    return parameters.some((parameter) => parameter.name === name.name) ? name : undefined;
  }

  #only(value: unknown, node: Tree): unknown {
    const [candidate, other] = candidatesIn(value);
    if (other && candidate?.key) throw new NeedsRunning("this is a table of validators", node.start);
    if (!candidate || other) throw new SyntaxFault("this is not one validator", node.start);
    return candidate.read();
  }
}
