import type { Bindings } from "../syntax/bindings.js";
import { SHELL_VARIABLE } from "../syntax/script.js";
import { keyOf, type Tree, unwrapped } from "../syntax/tree.js";

const INSERT = /^insert(?:One|Many)?$/;
const OTHER_WRITE = /^(?:update(?:One|Many)?|replaceOne|findOneAnd(?:Update|Replace)|findAndModify|bulkWrite|save)$/;
const REMOVAL = /^(?:drop|dropDatabase|delete(?:One|Many)|remove|findOneAndDelete)$/;
const GIVES_COLLECTION = /^(?:getCollection|collection|createCollection)$/;
const LONGEST_CHAIN = 20;

export type CallKind = "insert" | "other write" | "removal" | "command" | "load";

export const methodOf = (node: Tree): string =>
  (node.type === "CallExpression" && node.callee.type === "MemberExpression" && keyOf(node.callee)) || "";

/** What a call does to documents, if anything. */
export function kindOf(node: Tree): CallKind | undefined {
  if (node.type !== "CallExpression") return undefined;
  if (node.callee.name === "load") return "load";
  const method = methodOf(node);
  if (INSERT.test(method)) return "insert";
  // A hash has an `update` too.
  if (method === "update" && node.arguments.length < 2) return undefined;
  if (OTHER_WRITE.test(method)) return "other write";
  if (REMOVAL.test(method)) return "removal";
  const [verb] = /^(?:runCommand|command)$/.test(method) ? (node.arguments[0]?.properties ?? []) : [];
  return verb && /^(?:insert|update|findAndModify)$/.test(keyOf(verb) ?? "") ? "command" : undefined;
}

/** A collection, as far as the file tells it. */
export interface Handle {
  readonly collection?: string;
  /** The expression for its database. */
  readonly owner?: Tree;
}

export function nameIn(node: Tree | undefined, bindings: Bindings): string | undefined {
  const name: unknown = node && bindings.attempt(() => bindings.behind(node).value);
  return typeof name === "string" && !name.includes(SHELL_VARIABLE) ? name : undefined;
}

/** A call such as `find().sort()` counts as a change of the handle, which still names the same collection. */
function asWritten(given: Tree, bindings: Bindings): Tree | undefined {
  const { constants } = bindings;
  const isWrittenOut = (holder: Tree) => /^(?:Object|Array)Expression$/.test(bindings.asDeclared().behind(holder).type);
  const node = unwrapped(given);
  if (node.type === "MemberExpression") return isWrittenOut(node.object) ? undefined : node;
  const declared = node.type === "Identifier" && (constants.declared(node) as Tree | undefined);
  const isConstant = declared && constants.ancestorsOf(declared)[1]?.kind === "const";
  return isConstant && declared.type !== "Identifier" ? unwrapped(declared) : undefined;
}

/** The collection that an expression stands for, such as `db.orders` or a constant for `db.getCollection("orders")`. */
function handleOf(given: Tree, bindings: Bindings, depth = 0): Handle {
  const node = bindings.attempt(() => bindings.behind(given)) ?? asWritten(given, bindings);
  if (!node || depth > LONGEST_CHAIN) return {};
  if (node.type === "AwaitExpression") return handleOf(node.argument, bindings, depth + 1);
  if (GIVES_COLLECTION.test(methodOf(node)))
    return { owner: node.callee.object, collection: nameIn(node.arguments[0], bindings) };
  if (node.type !== "MemberExpression") return {};
  const name = node.computed ? nameIn(node.property, bindings) : keyOf(node);
  const holder = unwrapped(node.object);
  if (name === undefined || holder.type === "ThisExpression") return {};
  if (holder.type !== "MemberExpression" || keyOf(holder) === "db") return { owner: holder, collection: name };
  // In mongosh, db.audit.log is the collection "audit.log".
  const { owner, collection } = handleOf(holder, bindings, depth + 1);
  return { owner, collection: collection && `${collection}.${name}` };
}

/** The collection that a call writes to. */
export function writtenBy(call: Tree, bindings: Bindings): Handle {
  const kind = kindOf(call);
  if (kind === "load") return {};
  if (kind !== "command") return handleOf(call.callee.object, bindings);
  return { owner: call.callee.object, collection: nameIn(call.arguments[0].properties[0].value, bindings) };
}
