import { Console } from "node:console";
import { resolve } from "node:path";
import type { Identifier, Node } from "acorn";
import { createJiti } from "jiti";
import { BSON, type Document } from "mongodb";
import { isDocument } from "../../../mongo/bson/type.js";
import { isFunction } from "../../../schema/syntax/constants.js";
import { parentsIn, type Tree, withoutShellCommands } from "../../../schema/syntax/script.js";
import { type Candidate, isLikeValidator } from "./candidate.js";
import { candidatesOfSettings, type Script, type Setting } from "./script.js";
import type { ValidatorCall } from "./script-calls.js";

// The module is imported, and none of its functions is called: a migration's `up` could write through a connection of
// its own. Of a call inside a function, only the arguments are worked out, by code that is added to the module's end.

const FOUND = Symbol.for("mongo-why.found");

/** What a mongosh script takes for granted. Its `db` reaches no server, and notes the validators that it is given. */
function shellGlobals(note: (collection: unknown, options: unknown) => void): Document {
  const methods: Document = {
    createCollection: note,
    runCommand: (command: Document) => note(command.collMod ?? command.create, command),
    getCollectionNames: () => [],
    getCollectionInfos: () => [],
    then: undefined,
  };
  const db: unknown = new Proxy(() => {}, {
    get: (_, name) => (Object.hasOwn(methods, name) ? methods[name as string] : db),
    apply: () => db,
  });
  return {
    db,
    ...Object.fromEntries(["use", "print", "printjson"].map((name) => [name, () => {}])),
    ObjectId: (text?: string) => new BSON.ObjectId(text),
    ISODate: (text?: string) => new Date(text ?? Date.now()),
    NumberInt: (number: string) => new BSON.Int32(number),
    NumberLong: (number: string) => BSON.Long.fromString(String(number)),
    NumberDecimal: (number: string) => new BSON.Decimal128(String(number)),
  };
}

/** A function that gives a call's two arguments, with the constants of the functions around it. */
function argumentsCode({ text, constants }: Script, { name, options }: ValidatorCall): string {
  const locals = new Map<Node, string>();
  const collect = (expression: Node) => {
    for (const node of parentsIn(expression).keys()) {
      const scope = node.type === "Identifier" ? constants.scopeOf(node as Node as Identifier) : undefined;
      const isOwn = scope && scope.start >= expression.start && scope.end <= expression.end;
      const value =
        scope && scope.type !== "Program" && !isOwn ? constants.constantFor(node as Node as Identifier) : undefined;
      if (!value || locals.has(value)) continue;
      locals.set(value, node.name);
      collect(value);
    }
  };
  collect(name);
  collect(options);
  const source = ({ start, end }: Node) => text.slice(start, end);
  const declarations = [...locals]
    .sort(([left], [right]) => left.start - right.start)
    .map(([value, local]) => `const ${local} = ${source(value)};`);
  return `async () => { ${declarations.join(" ")} return [${source(name)}, ${source(options)}]; }`;
}

/** What the module prints must not get into our own output. */
async function withOutputOnStderr<Result>(work: () => Promise<Result>): Promise<Result> {
  const { write } = process.stdout;
  globalThis.console = new Console(process.stderr);
  process.stdout.write = process.stderr.write.bind(process.stderr) as typeof write;
  try {
    return await work();
  } finally {
    process.stdout.write = write;
  }
}

function exportedBy(module: unknown): [string, unknown][] {
  const whole = (module as Document | undefined)?.default ?? module;
  const tables = [module, whole].filter((one) => isDocument(one) && (one !== whole || !isLikeValidator(one)));
  return [...tables.flatMap((table) => Object.entries(table as Document)), ["default", whole]];
}

/** A Mongoose model stands for its schema and its discriminators, and one value under two names is one candidate. */
function candidatesOfValues(entries: readonly [string, unknown][], isHidden: boolean): Candidate[] {
  const names = new Map<unknown, string[]>();
  for (const [name, value] of entries)
    if (isLikeValidator(value)) names.set(value, [...(names.get(value) ?? []), name]);
  const models = ([...names.keys()] as Document[]).filter(({ modelName }) => modelName);
  return [...names].map(([value, own]): Candidate => {
    const {
      collection: { name: collection } = { name: undefined },
      baseModelName,
      modelName: ownName,
    } = models.includes(value as Document) ? (value as Document) : ({} as Document);
    const isCovered = models.some(({ schema, modelName }) => schema === value || modelName === baseModelName);
    return {
      names: [...new Set([...own, ownName ?? []].flat())],
      collection: isCovered ? undefined : collection,
      isHidden: isHidden || isCovered,
      read: () => value,
    };
  });
}

/** Imports a module, and gives the validators that it sets or exports. */
export async function runModule(path: string, script: Script): Promise<Candidate[]> {
  const settings: Setting[] = [];
  const note = (collection: unknown, options: unknown, where: Partial<Setting> = {}) => {
    if (isDocument(options) && Object.keys(options).some((name) => /^validat(?:or|ion)/.test(name)))
      settings.push({ ...where, collection: String(collection), read: () => options });
    return { ok: 1 };
  };
  const inFunctions = script.calls.filter(({ node }) =>
    script.constants.ancestorsOf(node).some(isFunction as (node: Tree) => boolean),
  );
  const added = `{ names: { ${script.topNames().map(([name]) => name)} }, calls: [${inFunctions.map((call) => argumentsCode(script, call))}] }`;
  const source = `${withoutShellCommands(script.text)}\n;globalThis[Symbol.for("${FOUND.description}")] = ${added};`;
  const filename = resolve(path);
  const jiti = createJiti(filename, { fsCache: false, tsconfigPaths: true, interopDefault: true });
  Object.assign(globalThis, shellGlobals(note));
  // A connection that the module opens may fail long after we have what we need.
  process.on("unhandledRejection", () => {});
  return withOutputOnStderr(async () => {
    const module = await jiti.evalModule(source, { filename, async: true, forceTranspile: true });
    const { names = {}, calls = [] } = (globalThis as Record<symbol, Document>)[FOUND] ?? {};
    const hasCalled = settings.length > 0;
    for (const [index, { node, block }] of hasCalled ? [] : inFunctions.entries()) {
      const [collection, options] = await calls[index]();
      note(collection, options, { block, line: script.lineAt(node.start) });
    }
    const ofCalls = candidatesOfSettings(settings);
    const exported = exportedBy(module);
    const ofExports = candidatesOfValues(exported, ofCalls.length > 0);
    const others = Object.entries(names).filter(([name]) => !exported.some(([taken]) => taken === name));
    return [...ofCalls, ...ofExports, ...candidatesOfValues(others, ofCalls.length + ofExports.length > 0)];
  });
}
