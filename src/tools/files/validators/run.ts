import { Console } from "node:console";
import { resolve } from "node:path";
import { createJiti } from "jiti";
import { BSON, type Document } from "mongodb";
import { oneLine } from "../../../messages/text/issue-lines.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { isLibrarySchema } from "../../../schema/sources/index.js";
import { unreadLibraryOf } from "../../../schema/sources/unread.js";
import { withoutShellCommands } from "../syntax/script.js";
import { labelOf } from "../text.js";
import { UserError } from "../user-error.js";
import { type Candidate, hasValidatorNames, isLikeValidator } from "./candidate.js";
import { definedModels, earlierExports, redefiningModels } from "./run-again.js";
import { DecoratorSupport } from "./run-decorators.js";
import { candidatesOfSettings, type Script, type Setting } from "./script.js";
import { spellArguments } from "./script-code.js";
import { isTable, TABLE_NAME } from "./table.js";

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
  // The schemas of some libraries have a method named `default`.
  const whole = isLibrarySchema(module) ? module : ((module as Document | undefined)?.default ?? module);
  const tables = [module, whole].filter((one) => isDocument(one) && (one !== whole || !isLikeValidator(one)));
  return [...tables.flatMap((table) => Object.entries(table as Document)), ["default", whole]];
}

const isReadable = ([, value]: [string, unknown]) => unreadLibraryOf(Object(value)) === undefined;

function readValue(value: unknown): unknown {
  const library = unreadLibraryOf(Object(value));
  if (library) throw new Error(`this ${library.message}; ${library.suggestion}`);
  return value;
}

/** A library such as Joi has functions with the names of keywords. */
function isValidator(value: unknown): boolean {
  if (!isDocument(value) || isLibrarySchema(value)) return isLikeValidator(value);
  return hasValidatorNames(Object.keys(value).filter((name) => typeof value[name] !== "function"));
}

/** A schema with no model here, or whose model is not exported, may still tell its collection. */
function collectionOfSchema(schema: Document, path: string): string | undefined {
  const [model, other] = definedModels(resolve(path)).filter((one) => one.schema === schema && !one.baseModelName);
  return model && !other ? model.collection.name : schema.options.collection;
}

/** Mongoose may embed a copy of a schema, so it is known by its paths. */
function embeds(outer: Document, schema: Document, seen = new Set<Document>()): boolean {
  const pathsOf = ({ paths }: Document) => Object.keys(paths).sort().join();
  seen.add(outer);
  return outer.childSchemas.some(
    ({ schema: child }: Document) =>
      pathsOf(child) === pathsOf(schema) || (!seen.has(child) && embeds(child, schema, seen)),
  );
}

/** A Mongoose model stands for its schema and its discriminators, and one value under two names is one candidate. */
function candidatesOfValues(entries: readonly [string, unknown][], path: string, isHidden: boolean): Candidate[] {
  const names = new Map<Document, string[]>();
  for (const [name, value] of entries)
    if (isValidator(value)) names.set(value as Document, [...(names.get(value as Document) ?? []), name]);
  const models = [...names.keys()].filter(({ modelName }) => modelName);
  return [...names].map(([value, own]): Candidate => {
    const model = models.includes(value) ? value : undefined;
    const isSchema = value.instanceOfSchema === true;
    const isCovered = models.some(({ schema, modelName }) => schema === value || modelName === model?.baseModelName);
    const collection = isSchema ? collectionOfSchema(value, path) : model?.collection?.name;
    return {
      names: [...new Set([...own, model?.modelName ?? []].flat())],
      collection: isCovered ? undefined : collection,
      isHidden: isHidden || isCovered,
      isOfMongoose: isSchema || model !== undefined,
      isEmbedded: () => isSchema && definedModels(resolve(path)).some(({ schema }) => embeds(schema, value)),
      read: () => readValue(value),
    };
  });
}

/** In `{ User, orderSchema }`, the keys name values and not collections. */
function listsExports(table: Document, isVariable: (key: string) => boolean): boolean {
  return Object.entries(table).some(
    ([key, value]) =>
      /(?:schema|validator|model)$/i.test(key) ||
      key.toLowerCase() === value.modelName?.toLowerCase() ||
      (/^[A-Z]/.test(key) && isVariable(key)),
  );
}

/** The entries of each exported table, as `applyValidators` takes it. One table is offered, and the others go by name. */
function candidatesOfTables(module: unknown, variables: Document, isHidden: boolean): Candidate[] {
  const exported = exportedBy(module);
  const tables = new Map<Document, string[]>();
  for (const [name, value] of exported) {
    if (!isTable(value, name) || value.__esModule) continue;
    if (name === TABLE_NAME || !listsExports(value, (key) => value === module || key in variables))
      tables.set(value, [...(tables.get(value) ?? []), name]);
  }
  // Beside a schema that it does not hold, a table may be only that schema's fields.
  const schemas = exported.map(([, value]) => value).filter((value) => isValidator(value) && !isTable(value));
  const likely = [...tables.keys()].filter(
    (table) => schemas.length === 0 || Object.values(table).some((value) => schemas.includes(value)),
  );
  const findNamed = (name: string) => [...tables.keys()].find((table) => tables.get(table)?.includes(name));
  const offered = findNamed(TABLE_NAME) ?? findNamed("default") ?? (likely.length === 1 ? likely[0] : undefined);
  return [...tables].flatMap(([table, names]) =>
    Object.entries(table).map(([key, value]) => ({
      names: [key, ...names],
      key,
      collection: names.includes(TABLE_NAME) ? key : undefined,
      isHidden: isHidden || table !== offered,
      read: () => readValue(value),
    })),
  );
}

/** The status that a module asks for would pass for ours, such as 0 from `apply --check`. */
function refuseExit(path: string): void {
  process.exit = () => {
    throw new UserError(`${labelOf(path)}: this module, or one that it imports, calls process.exit`);
  };
}

async function evaluate(source: string, path: string): Promise<unknown> {
  const filename = resolve(path);
  const decorators = new DecoratorSupport();
  const transformOptions = { babel: { plugins: [decorators.plugin] } };
  const options = { fsCache: false, tsconfigPaths: true, interopDefault: true, transformOptions };
  const run = async () => {
    const jiti = createJiti(filename, options);
    const merged = await jiti.evalModule(source, { filename, async: true, forceTranspile: true });
    // jiti merges a default export into the module, and would give a schema's own `default` method in its place.
    return jiti.cache[filename]?.exports ?? merged;
  };
  try {
    return await redefiningModels(filename, run);
  } catch (error) {
    if (!(error instanceof Error) || error instanceof UserError) throw error;
    if (error.message.startsWith("Cannot find module")) throw new Error(error.message.split("\n")[0], { cause: error });
    if (!decorators.hasMetAny) throw error;
    const advice = "decorated classes can need tsc: compile first, and give --run the JavaScript";
    throw new UserError(`${labelOf(path)}: ${oneLine(error.message, 300)}; ${advice}`, { cause: error });
  }
}

/** Imports a module, and gives the validators that it sets or exports. */
export async function runModule(path: string, script: Script): Promise<Candidate[]> {
  // A model that another file has imported is taken as it is, with the discriminators that it has gained.
  const earlier = exportedBy(earlierExports(resolve(path))).filter(isReadable);
  const hasModel = earlier.some(([, value]) => isLibrarySchema(value) && (value as Document).modelName);
  const hasTable = earlier.some(([name]) => name === TABLE_NAME);
  if (hasModel && !hasTable && script.calls.length === 0) return candidatesOfValues(earlier, path, false);

  const settings: Setting[] = [];
  const note = (collection: unknown, options: unknown, where: Partial<Setting> = {}) => {
    if (isDocument(options)) {
      const isOptionsOnly = !Object.keys(options).some((name) => /^validat(?:or|ion)/.test(name));
      settings.push({ ...where, collection: String(collection), isOptionsOnly, read: () => options });
    }
    return { ok: 1 };
  };
  const spelledCalls = script.calls.map((call) => spellArguments(call, script.text));
  const added = `{ names: { ${script.listTopNames()} }, calls: [${spelledCalls}] }`;
  const source = `${withoutShellCommands(script.text)}\n;globalThis[Symbol.for("${FOUND.description}")] = ${added};`;
  Object.assign(globalThis, shellGlobals(note));
  // A connection that the module opens may fail long after we have what we need.
  process.on("unhandledRejection", () => {});
  refuseExit(path);
  return withOutputOnStderr(async () => {
    const module = await evaluate(source, path);
    const { names = {}, calls = [] } = (globalThis as Record<symbol, Document>)[FOUND] ?? {};
    const hasCalled = settings.some(({ isOptionsOnly }) => !isOptionsOnly);
    for (const [index, call] of hasCalled ? [] : script.calls.entries()) {
      const written = script.describeCall(call);
      const isInFunctionOrLoop = call.visit.trail.length > 1;
      if (!calls[index]) {
        // What a run cannot reach is read as it is without running, so that no collection goes missing.
        settings.push(written);
      } else if (isInFunctionOrLoop) {
        const [collection, options] = await calls[index]();
        note(collection, options, { block: written.block, line: written.line });
      }
    }
    const exported = exportedBy(module);
    const others = Object.entries(names).filter(([name]) => !exported.some(([taken]) => taken === name));
    // The first group that has a validator is offered. A model often stands beside its class, or a schema of Joi for requests.
    const all = [...exported, ...others];
    const groups = [exported.filter(isReadable), others.filter(isReadable), all.filter((entry) => !isReadable(entry))];
    const found = candidatesOfSettings(settings);
    found.push(...candidatesOfTables(module, names, found.length > 0));
    const hasOffer = () => found.some(({ isHidden }) => !isHidden);
    for (const group of groups) found.push(...candidatesOfValues(group, path, hasOffer()));
    return found;
  });
}
