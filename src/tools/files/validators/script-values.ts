import { Bindings } from "../syntax/bindings.js";
import type { Constants } from "../syntax/constants.js";
import { keyOf, type Tree } from "../syntax/tree.js";
import { asCollectionName, hasValidatorNames } from "./candidate.js";
import { pickFirstFilled } from "./choose.js";
import { isDown } from "./script-visits.js";
import { TABLE_NAME } from "./table.js";

/** An expression that may be a validator, and that no call is seen to give to a collection. */
export interface Value {
  readonly name?: string;
  readonly node: Tree;
  /** Its key in a table, where that reads as a collection's name. */
  readonly key?: string;
  /** The name of that table. */
  readonly table?: string;
}

/** The object that an expression is written as, following constants. */
function objectBehind(given: Tree | undefined, constants: Constants): Tree | undefined {
  const node = given && new Bindings(constants).asDeclared().behind(given);
  return node?.type === "ObjectExpression" ? node : undefined;
}

const propertiesOf = (node: Tree | undefined, constants: Constants): Tree[] =>
  objectBehind(node, constants)?.properties ?? [];

function looksRight(node: Tree | undefined, constants: Constants, steps = 0): boolean {
  const properties = propertiesOf(node, constants);
  return (
    hasValidatorNames(properties.map(keyOf)) ||
    (steps < 5 &&
      properties.some((one) => one.type === "SpreadElement" && looksRight(one.argument, constants, steps + 1)))
  );
}

/** The entries of an object that holds validators under names, or nothing. */
function entriesOfTable(node: Tree, constants: Constants): Value[] | undefined {
  const properties = propertiesOf(node, constants);
  if (hasValidatorNames(properties.map(keyOf)) || !properties.some((one) => looksRight(one.value, constants)))
    return undefined;
  const entries = properties.map((one): Value => {
    const name = keyOf(one)?.toString();
    // In `{ User, Order }`, the names are those of variables.
    const key = name === undefined || one.shorthand ? undefined : asCollectionName(name);
    return { name, node: one.value ?? one.argument, key };
  });
  // What is spread among collections holds more of them, which must not go missing.
  return entries.some(({ key }) => key) ? entries : entries.filter(({ name }) => name !== undefined);
}

function declaredBy(statement: Tree | undefined): Value[] {
  const assigned = statement?.expression?.type === "AssignmentExpression" ? [statement.expression.left] : [];
  const names: Tree[] = statement?.declarations?.map(({ id }: Tree) => id) ?? assigned;
  return names.filter(({ type }) => type === "Identifier").map((id) => ({ name: id.name, node: id }));
}

/** The names that a script declares at its top. */
export const topValuesOf = (program: Tree): Value[] =>
  program.body.flatMap((statement: Tree) => declaredBy(statement.declaration ?? statement));

/** A module's exports. The default one has the name "default". */
function exportsOf(program: Tree, constants: Constants): Value[] {
  const ofWhole = (node: Tree) => entriesOfTable(node, constants) ?? [{ name: "default", node }];
  return program.body.flatMap((statement: Tree): Value[] => {
    if (statement.type === "ExportDefaultDeclaration") return ofWhole(statement.declaration);
    if (statement.type === "TSExportAssignment") return ofWhole(statement.expression);
    if (statement.type === "ExportNamedDeclaration")
      return [
        ...declaredBy(statement.declaration),
        ...statement.specifiers.map(({ exported, local }: Tree) => ({ name: exported.name, node: local })),
      ];
    const { left, right } = statement.expression?.type === "AssignmentExpression" ? statement.expression : ({} as Tree);
    if (left?.object?.name === "module" && keyOf(left) === "exports") return ofWhole(right);
    const isExport = left?.object && (left.object.name ?? keyOf(left.object)) === "exports";
    return isExport ? [{ name: keyOf(left), node: right }] : [];
  });
}

/** Each `{ $jsonSchema }` wherever it stands, such as one that is handed to a function of another file. */
function writtenInPlace(constants: Constants): Value[] {
  const valueAround = (property: Tree): Value => {
    const [object, holder, outer] = constants.ancestorsOf(property) as [Tree, Tree, Tree];
    const node = holder.type === "Property" && keyOf(holder) === "validator" ? outer : object;
    // By its variable, a later change to it is noticed.
    const { id } = constants.parents.get(node) as Tree;
    return id?.type === "Identifier" ? { name: id.name, node: id } : { node };
  };
  return [...constants.parents.keys()]
    .filter((node) => node.type === "Property" && keyOf(node) === "$jsonSchema")
    .filter(
      (node) =>
        objectBehind(node.value, constants) && !constants.ancestorsOf(node).some((one) => isDown(one, constants)),
    )
    .map(valueAround);
}

/** Shared parts, such as `{ name: { bsonType: "string" } }`, look like a table too. */
function inTables(values: readonly Value[], constants: Constants): Value[] {
  const isWhole = ({ node }: Value) =>
    propertiesOf(node, constants).some((one) => /^(?:\$jsonSchema|validator|properties)$/.test(keyOf(one) ?? ""));
  const tables = values.map(({ node }) => entriesOfTable(node, constants) ?? []);
  return tables.filter((table) => table.every(isWhole)).flat();
}

/** The entries of the export `validators`. Where they need running, reading the whole says so. */
function listTableEntries(exports: readonly Value[], constants: Constants): Value[] {
  const table = exports.find(({ name, node }) => name === TABLE_NAME && objectBehind(node, constants));
  if (!table || holdsFunctions(table.node, constants)) return [];
  const bindings = new Bindings(constants);
  const fields = bindings.attempt(() => bindings.listQueriedFields(table.node));
  if (!fields) return [table];
  if ([...fields.keys()].some((key) => key.startsWith("$") || key === "validator")) return [];
  // A schema or a query may have this name too.
  const mayBeEntry = ([key, node]: [string, Tree]) => {
    if (objectBehind(node, constants)) return key !== "properties" && looksRight(node, constants);
    return !/Literal|Array/.test(bindings.asDeclared().behind(node).type);
  };
  if (![...fields].some(mayBeEntry)) return [];
  return [...fields].map(([key, node]) => ({ name: key, key, node, table: TABLE_NAME }));
}

/** An export such as `{ up, down }` is code, and no schema. */
function holdsFunctions(node: Tree, constants: Constants): boolean {
  const isCode = (one: Tree) => {
    const value = one.type === "Identifier" ? constants.declared(one) : one;
    return value === undefined ? constants.hasFunction(one.name) : /Function|Class/.test(value.type);
  };
  return isCode(node) || propertiesOf(node, constants).some(({ value }) => value && isCode(value));
}

export interface Values {
  /** The exports that are plainly validators. */
  readonly exported: Value[];
  /** Those, or else the other exports, else the constants, else what is written in place. */
  readonly likely: Value[];
  /** Every export and every constant at the top. */
  readonly named: Value[];
}

export function valuesOf(program: Tree, constants: Constants): Values {
  const [exports, declared] = [exportsOf(program, constants), topValuesOf(program)];
  const isPlain = ({ node }: Value) => looksRight(node, constants);
  // A call may well give a schema, as `z.object(…)` does, and reading it then says that it needs running.
  const mayBeSchema = ({ name, node }: Value) =>
    name === "default" || /Call|New/.test((constants.declared(node) ?? node).type);
  const exported = pickFirstFilled(
    listTableEntries(exports, constants),
    exports.filter(isPlain),
    inTables(exports, constants),
  );
  const guessed = exports.filter((value) => mayBeSchema(value) && !holdsFunctions(value.node, constants));
  const likely = pickFirstFilled(
    exported,
    guessed,
    declared.filter(isPlain),
    inTables(declared, constants),
    writtenInPlace(constants),
  );
  return { exported, likely, named: [...declared, ...exports] };
}
