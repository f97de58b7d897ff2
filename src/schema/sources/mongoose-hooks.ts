import type { Document } from "mongodb";
import { listWithin } from "../../mongo/bson/literal.js";
import { without } from "./parts.js";

type Hook = (...args: never[]) => unknown;

/** Mongoose marks its own hooks only from 9, so older ones are known by name, and those of 5 by the internals that they use. */
const BUILT_IN_MARK = "mongoose:built-in-middleware";
const BUILT_IN_NAME = /^(?:validateBeforeSave|(?:saveSubdocs|timestamps|shardingPlugin|trackTransaction)Pre\w+)$/;
const BUILT_IN_TEXT =
  /\.s\.hooks\.execPre\(|'\$__\.saveOptions\.timestamps'|applyWhere\.call\(|\[sessionNewDocuments\]/;
const ASSIGNMENT = /\bthis\.([\w.]+)\s*=(?!=)/g;

const isBuiltIn = (hook: Hook) =>
  BUILT_IN_NAME.test(hook.name) ||
  BUILT_IN_TEXT.test(String(hook)) ||
  Object.getOwnPropertySymbols(hook).some(({ description }) => description === BUILT_IN_MARK);

/** The hooks that run between the validation of a document and its write. */
function ownHooks(schema: Document): Hook[] {
  const { _pres, _posts } = schema.s?.hooks ?? {};
  const entries: Document[] = [...(_pres?.get("save") ?? []), ...(_posts?.get("validate") ?? [])];
  return entries.map(({ fn }): Hook => fn).filter((hook) => typeof hook === "function" && !isBuiltIn(hook));
}

/** Only a lead, as a hook can also change a document through another name or a method. */
function assignedPaths(hooks: readonly Hook[], schemas: readonly Document[]): string[] {
  const paths = hooks.flatMap((hook) => [...String(hook).matchAll(ASSIGNMENT)].map(([, path = ""]) => path));
  return [...new Set(paths)].filter((path) => schemas.some((schema) => schema.pathType(path) !== "adhocOrUndefined"));
}

/** Notes that what is stored need not be what Mongoose validated. `schemas` are a base and its discriminators. */
export function withHookWarnings(object: Document, schemas: readonly Document[]): Document {
  if (schemas.some(({ options }) => options.validateBeforeSave === false))
    return without(object, "validateBeforeSave", "is off, so the server may refuse what Mongoose saves unchecked");
  const hooks = schemas.flatMap(ownHooks);
  if (hooks.length === 0) return object;
  const paths = assignedPaths(hooks, schemas);
  const lead = paths.length > 0 ? ` (it assigns ${listWithin(paths, 200, String)})` : "";
  return without(
    object,
    "save",
    `has a hook that runs after Mongoose validates${lead}, so the server may refuse what it stores; name in omit, or --omit, each path that it takes outside its rules`,
  );
}
