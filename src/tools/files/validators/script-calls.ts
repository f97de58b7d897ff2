import { isCollectionOption } from "../../evolve/stated-options.js";
import { ABSENT, type Bindings } from "../syntax/bindings.js";
import type { Constants } from "../syntax/constants.js";
import { isFunction, keyOf, type Tree, unwrapped } from "../syntax/tree.js";
import { type ScriptVisit, Visits } from "./script-visits.js";

/** A call that gives a collection its validator, on one of the visits to it. */
export interface ValidatorCall {
  readonly node: Tree;
  readonly visit: ScriptVisit;
  readonly name: Tree;
  /** The options of `createCollection`, or the whole command. */
  readonly options: Tree;
  /** The property of a command that names the collection. */
  readonly verb?: Tree;
  /** The functions, branches and loops on the way. Calls with the same ones run in their order. */
  readonly block: string;
  /** It sets no rules, but options such as `capped`, which count where another call gives the collection its validator. */
  readonly isOptionsOnly?: true;
}

type Parts = Pick<ValidatorCall, "name" | "options" | "verb">;

const OF_VALIDATION = /^validat(?:or|ion)/;

/** Both sides of `exists ? a : b`, or else the one expression. */
function alternativesOf(given: Tree, declared: Bindings): Tree[] {
  const node = declared.behind(given);
  return node.type === "ConditionalExpression" ? [node.consequent, node.alternate] : [given];
}

function isVerb(property: Tree, declared: Bindings): boolean {
  if (property.type === "SpreadElement") return false;
  const keys = property.computed
    ? alternativesOf(property.key, declared).map((key) => declared.behind(key).value)
    : [keyOf(property)];
  return keys.every((key) => key === "collMod" || key === "create");
}

function partsOfCommand(options: Tree, declared: Bindings): Parts[] {
  const properties: Tree[] = declared.behind(options).properties ?? [];
  const verb = properties.find((property) => isVerb(property, declared));
  if (verb) return [{ name: verb.value, options, verb }];
  // It may come from a spread.
  const fields = declared.listQueriedFields(options);
  const name = fields?.get("collMod") ?? fields?.get("create");
  return name ? [{ name, options }] : [];
}

function partsOf({ callee, arguments: [first, second] }: Tree, declared: Bindings): Parts[] {
  if (keyOf(callee) !== "createCollection")
    return alternativesOf(first, declared).flatMap((command) => partsOfCommand(command, declared));
  return second ? [{ name: first, options: second }] : [];
}

function mayHoldValidator(options: Tree, declared: Bindings, isSetLater: boolean): boolean {
  const object = declared.behind(options);
  if (object === ABSENT || isFunction(object)) return false;
  const fields = declared.listQueriedFields(object);
  if (!fields) return true;
  if (isSetLater && object !== unwrapped(options)) return true;
  const validator = fields.get("validator");
  if (validator) return declared.behind(validator) !== ABSENT;
  return [...fields.keys()].some((name) => OF_VALIDATION.test(name));
}

function holdsOptions(options: Tree, declared: Bindings): boolean {
  const object = declared.behind(options);
  return object !== ABSENT && [...(declared.listQueriedFields(object)?.keys() ?? [])].some(isCollectionOption);
}

function blockOf(node: Tree, constants: Constants): number | undefined {
  const ancestors = constants.ancestorsOf(node);
  const isBranch = (one: Tree, index: number) =>
    /^(?:If|Switch|Conditional|Logical)/.test(ancestors[index + 1]?.type ?? "") ||
    one.type === "BlockStatement" ||
    isFunction(one);
  return [node, ...ancestors].find((one, index) => isBranch(one, index - 1))?.start;
}

const isCallOf = (node: Tree | undefined, methods: RegExp) =>
  node?.type === "CallExpression" && node.arguments.length > 0 && methods.test(keyOf(node.callee) ?? "");

/** Each `createCollection` with options, and each `create` and `collMod`, in the order in which the script would make them. */
export function collectionCalls(constants: Constants): ValidatorCall[] {
  const visits = new Visits(constants);
  const callsOn = (node: Tree, visit: ScriptVisit): ValidatorCall[] => {
    const block = visit.trail.map((place) => blockOf(place, constants)).join();
    return partsOf(node, visit.bindings.asDeclared()).map((parts) => ({ ...parts, node, visit, block }));
  };
  return [...constants.parents.keys()]
    .filter((node) => isCallOf(node, /^(?:createCollection|runCommand|command)$/))
    .flatMap((node) => visits.to(node).flatMap((visit) => callsOn(node, visit)))
    .sort((left, right) => inOrder(left.visit.order, right.visit.order));
}

/** Those of them that may set a validator, or that set other options. */
export function settingCalls(constants: Constants): ValidatorCall[] {
  const nodes = [...constants.parents.keys()];
  const isSetLater = nodes.some(({ type, left }) => type === "AssignmentExpression" && keyOf(left) === "validator");
  return collectionCalls(constants).flatMap((call) => {
    const declared = call.visit.bindings.asDeclared();
    if (mayHoldValidator(call.options, declared, isSetLater)) return [call];
    return holdsOptions(call.options, declared) ? [{ ...call, isOptionsOnly: true }] : [];
  });
}

/** A call's options, without the name of the collection, which may need running where its validator does not. */
export function optionsNodeOf({ node, options, verb, visit: { bindings } }: ValidatorCall): Tree {
  if (!verb) return options;
  // This throws where the script changes the command after writing it.
  bindings.behind(node.arguments[0]);
  const command = bindings.behind(options);
  return { ...command, properties: command.properties.filter((property: Tree) => property !== verb) } as Tree;
}

export function inOrder(left: readonly number[], right: readonly number[]): number {
  const index = left.findIndex((step, at) => step !== right[at]);
  return index < 0 ? 0 : (left[index] ?? 0) - (right[index] ?? 0);
}

/** The options in `createCollection("c"), { validator }`, which JavaScript takes and throws away. */
export function strayOptionsIn({ parents }: Constants): Tree[] {
  return [...parents].flatMap(([node, parent]) => {
    if (!isCallOf(node, /^createCollection$/) || node.arguments.length > 1) return [];
    const list: Tree[] = parent?.expressions ?? parent?.arguments ?? [];
    const next = list.includes(node) ? list[list.indexOf(node) + 1] : undefined;
    return next?.properties?.some((one: Tree) => keyOf(one) === "validator") ? [next] : [];
  });
}
