import { isFunction, keyOf, type Tree } from "../syntax/tree.js";
import type { Candidate } from "./candidate.js";
import type { Script } from "./script.js";
import { inOrder } from "./script-calls.js";
import { type ScriptVisit, Visits } from "./script-visits.js";

/** What a migration does to validators. A `move` with no `to` is a drop. */
export type Step =
  | { readonly kind: "set"; readonly collection: string; readonly candidate: Candidate }
  | { readonly kind: "move"; readonly from: string; readonly to?: string }
  | { readonly kind: "dropAll" }
  | { readonly kind: "unknown"; readonly line?: number };

const HANDLE = /^(?:db|database|client|conn(?:ection)?|context)$/i;

function readName(node: Tree | undefined, { bindings }: ScriptVisit): string | undefined {
  const value: unknown = node && bindings.attempt(() => bindings.behind(node))?.value;
  return typeof value === "string" ? value : undefined;
}

/** The name in `db.collection("users")`, `db.getCollection("users")` or `db.users`. */
function readCollection(handle: Tree, visit: ScriptVisit): string | undefined {
  const bindings = visit.bindings.asDeclared();
  let node = bindings.behind(handle);
  if (node.type === "AwaitExpression") node = bindings.behind(node.argument);
  if (node.type === "CallExpression") return readName(node.arguments[0], visit);
  return node.type === "MemberExpression" && keyOf(node) !== "collection" ? bindings.keyOf(node) : undefined;
}

/** What a call does, other than set a validator that is written out. */
function describeCall(call: Tree, visit: ScriptVisit, script: Script): Step | undefined {
  const unknown: Step = { kind: "unknown", line: script.lineAt(call.start) };
  const drop = (from?: string): Step => (from === undefined ? unknown : { kind: "move", from });
  const rename = (from?: string, to?: string): Step => (from && to ? { kind: "move", from, to } : unknown);
  const { callee } = call;
  const [first, second] = call.arguments;
  const bindings = visit.bindings.asDeclared();
  switch (keyOf(callee)) {
    case "dropDatabase":
      return { kind: "dropAll" };
    case "drop":
      return drop(readCollection(callee.object, visit));
    case "dropCollection":
      return drop(readName(first, visit));
    case "rename":
    case "renameCollection":
      if (readName(second, visit)) return rename(readName(first, visit), readName(second, visit));
      return rename(readCollection(callee.object, visit), readName(first, visit));
    case "command":
    case "runCommand": {
      if (!first || readName(first, visit) || script.calls.some(({ node }) => node === call)) return undefined;
      const fields = bindings.listQueriedFields(first);
      if (!fields || fields.has("renameCollection")) return unknown;
      return fields.has("drop") ? drop(readName(fields.get("drop"), visit)) : undefined;
    }
    default:
      return unknown;
  }
}

/** Whether a call hands the database to another file's function, which may set a validator. */
function delegatesValidator(call: Tree, { constants, text }: Script, importsValidator: boolean): boolean {
  const { callee, arguments: given } = call;
  if (callee.type === "Identifier" && constants.hasFunction(callee.name)) return false;
  if (isFunction(callee) || given.some(isFunction) || /^(?:console|log)/.test(callee.object?.name)) return false;
  const passesHandle = callee.name === "load" || given.some((one: Tree) => HANDLE.test(one.name ?? keyOf(one) ?? ""));
  if (!passesHandle) return false;
  return importsValidator || /validat(?:or|ion)|schema|bsonType|collMod/i.test(text.slice(call.start, call.end));
}

/** The steps of a script outside its `down`, in the order of a run. `candidates` are the validators that its calls set. */
export function listSteps(script: Script, candidates: readonly Candidate[], importsValidator: boolean): Step[] {
  const placed: [order: readonly number[], step: Step][] = [];
  const visits = new Visits(script.constants);
  for (const node of script.constants.parents.keys()) {
    if (node.type !== "CallExpression") continue;
    const isOfCollection = /^(?:drop(?:Collection|Database)?|rename(?:Collection)?|command|runCommand)$/;
    if (!isOfCollection.test(keyOf(node.callee) ?? "") && !delegatesValidator(node, script, importsValidator)) continue;
    for (const visit of visits.to(node)) {
      const step = describeCall(node, visit, script);
      if (step) placed.push([visit.order, visit.doubt ? { kind: "unknown", line: script.lineAt(node.start) } : step]);
    }
  }
  for (const candidate of candidates) {
    const { collection, line } = candidate;
    const call = script.calls.findLast((one) => script.describeCall(one).collection === collection);
    const step: Step = collection === undefined ? { kind: "unknown", line } : { kind: "set", collection, candidate };
    placed.push([call?.visit.order ?? [script.text.length], step]);
  }
  for (const { offset } of script.omissions) placed.push([[offset], { kind: "unknown", line: script.lineAt(offset) }]);
  return placed.sort(([left], [right]) => inOrder(left, right)).map(([, step]) => step);
}
