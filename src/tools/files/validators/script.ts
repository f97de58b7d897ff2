import { isDeepStrictEqual } from "node:util";
import type { Identifier, Node } from "acorn";
import type { Document } from "mongodb";
import { Constants, keyOf } from "../../../schema/syntax/constants.js";
import { lineCounter, SyntaxFault } from "../../../schema/syntax/literals.js";
import { parseScript, SHELL_VARIABLE, type Tree } from "../../../schema/syntax/script.js";
import { ValueReader } from "../../../schema/syntax/values.js";
import { reviveWrappers } from "../../../schema/syntax/wrappers.js";
import { type Candidate, candidatesIn, hasValidatorNames } from "./candidate.js";
import { databasesIn, objectBehind, type ValidatorCall, validatorCalls } from "./script-calls.js";

/** What one call sets. */
export interface Setting {
  readonly collection: string | undefined;
  readonly database?: string;
  readonly line?: number;
  readonly block?: unknown;
  read(): Document;
}

function areEqual(left: Setting, right: Setting): boolean {
  try {
    return isDeepStrictEqual(left.read().validator, right.read().validator);
  } catch {
    return false;
  }
}

/** One candidate for each collection, where its calls agree or follow one another. Otherwise each call is one. */
export function candidatesOfSettings(settings: readonly Setting[]): Candidate[] {
  const groups = new Map<unknown, Setting[]>();
  for (const setting of settings) {
    const key = setting.collection === undefined ? setting : `${setting.database} ${setting.collection}`;
    groups.set(key, [...(groups.get(key) ?? []), setting]);
  }
  return [...groups.values()].flatMap((group) => {
    const last = group.at(-1) as Setting;
    const isSettled = group.every((setting) => setting.block === last.block || areEqual(setting, last));
    return (isSettled ? [group] : group.map((setting) => [setting])).map((calls): Candidate => {
      const { collection, database, line } = calls.at(-1) as Setting;
      const names = collection === undefined ? [] : [collection, ...(database ? [`${database}.${collection}`] : [])];
      // A call that sets only the level leaves an earlier validator in place.
      const read = () => ({ validator: undefined, ...Object.assign({}, ...calls.map((setting) => setting.read())) });
      return { names, collection, database, line, read };
    });
  });
}

/** A module's exports, each with its expression. The default one has the name "default". */
function exportsOf(program: Tree, constants: Constants): [string, Node][] {
  const ofWhole = (value: Node): [string, Node][] => {
    const properties: Tree[] = objectBehind(value, constants)?.properties ?? [];
    const isTable =
      properties.length > 0 &&
      !hasValidatorNames(properties.map(keyOf)) &&
      properties.some((one) => looksRight(one.value, constants));
    return isTable
      ? properties.filter((one) => one.value).map((one) => [keyOf(one) ?? "", one.value])
      : [["default", value]];
  };
  return program.body.flatMap((statement: Tree): [string, Node][] => {
    if (statement.type === "ExportDefaultDeclaration") return ofWhole(statement.declaration);
    if (statement.type === "TSExportAssignment") return ofWhole(statement.expression);
    if (statement.type === "ExportNamedDeclaration")
      return [
        ...declaredBy(statement.declaration),
        ...statement.specifiers.map(({ exported, local }: Tree) => [exported.name, local]),
      ];
    const { left, right } = statement.expression?.type === "AssignmentExpression" ? statement.expression : ({} as Tree);
    if (left?.object?.name === "module" && keyOf(left) === "exports") return ofWhole(right);
    const isExport = left?.object && (left.object.name ?? keyOf(left.object)) === "exports";
    return isExport ? [[keyOf(left) ?? "", right]] : [];
  });
}

function declaredBy(statement: Tree | undefined): [string, Node][] {
  const assigned = statement?.expression?.type === "AssignmentExpression" ? [statement.expression.left] : [];
  const names: Tree[] = statement?.declarations?.map(({ id }: Tree) => id) ?? assigned;
  return names.filter(({ type }) => type === "Identifier").map((id) => [id.name, id]);
}

function looksRight(node: Node | undefined, constants: Constants): boolean {
  const properties: Tree[] = objectBehind(node, constants)?.properties ?? [];
  return (
    hasValidatorNames(properties.map(keyOf)) ||
    properties.some((one) => one.type === "SpreadElement" && looksRight(one.argument, constants))
  );
}

/** A script, read and never run. */
export class Script {
  readonly constants: Constants;
  readonly calls: ValidatorCall[];
  readonly lineAt: (offset: number) => number;
  readonly databaseAt: (offset: number) => string | undefined;
  readonly #program: Tree;

  constructor(readonly text: string) {
    this.#program = parseScript(text) as Node as Tree;
    this.constants = new Constants(this.#program);
    this.calls = validatorCalls(this.constants);
    this.lineAt = lineCounter(text);
    this.databaseAt = databasesIn(text);
  }

  read(node: Node): unknown {
    const value = new ValueReader(this.text, { constantFor: this.constants.constantFor }).read(node);
    if (JSON.stringify(value)?.includes(SHELL_VARIABLE))
      throw new SyntaxFault("the shell would put a variable's value in here; write \\$ for a dollar sign", node.start);
    return reviveWrappers(value);
  }

  /** The names that the script declares at its top, each with its node. */
  topNames(): [string, Node][] {
    return this.#program.body.flatMap((statement: Tree) => declaredBy(statement.declaration ?? statement));
  }

  #nameOf({ name }: ValidatorCall): string | undefined {
    try {
      return String(this.read(name));
    } catch {
      return undefined;
    }
  }

  /** The validators that its calls set, else those that it exports, else those among its constants. */
  candidates(): Candidate[] {
    const ofCalls = candidatesOfSettings(
      this.calls.map((call) => ({
        collection: this.#nameOf(call),
        database: this.databaseAt(call.node.start),
        line: this.lineAt(call.node.start),
        block: call.block,
        read: () => this.read(call.options) as Document,
      })),
    );
    const [exported, declared] = [exportsOf(this.#program, this.constants), this.topNames()];
    // A call may well give a schema, as `z.object(…)` does, and reading it then says that it needs running.
    const mayBeSchema = ([name, node]: [string, Node]) =>
      name === "default" || /Call|New/.test((this.constants.declared(node as Identifier) ?? node).type);
    const isPlain = ([, node]: [string, Node]) => looksRight(node, this.constants);
    const choices = [
      exported.filter((entry) => isPlain(entry) || (mayBeSchema(entry) && !exported.some(isPlain))),
      declared.filter(isPlain),
    ];
    const offered = ofCalls.length > 0 ? [] : (choices.find((list) => list.length > 0) ?? []);
    const named = [...new Map([...declared, ...exported, ...offered].map((entry) => [entry[0], entry])).values()];
    const ofNames = named.map((entry): Candidate => {
      const [name, node] = entry;
      const read = () => this.#only(this.read(node), node);
      return { names: [name], line: this.lineAt(node.start), isHidden: !offered.includes(entry), read };
    });
    return [...ofCalls, ...ofNames];
  }

  #only(value: unknown, node: Node): unknown {
    const [candidate, other] = candidatesIn(value);
    if (!candidate || other) throw new SyntaxFault("this is not one validator", node.start);
    return candidate.read();
  }
}
