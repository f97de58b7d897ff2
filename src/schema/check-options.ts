import { quoted } from "../mongo/bson/literal.js";
import { parseUserPath } from "../mongo/bson/user-path.js";
import { nearestName } from "./nearest-name.js";
import { SCHEMA_OPTIONS } from "./options.js";

function checkNames(caller: string, options: unknown, known: readonly string[]): void {
  const unknown = Object.keys(options ?? {}).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const meant = nearestName(unknown, known);
  const advice = meant ? `; did you mean ${quoted(meant)}?` : "";
  throw new TypeError(`mongo-why: ${caller} has no option ${quoted(unknown)}${advice}`);
}

function checkPaths(option: string, paths: unknown): void {
  if (paths === undefined) return;
  if (!Array.isArray(paths) || paths.some((path) => typeof path !== "string"))
    throw new TypeError(`mongo-why: ${option} must be an array of paths, such as ["cards.*.number"]`);
  const malformed = paths.find((path) => !parseUserPath(path));
  if (malformed !== undefined)
    throw new TypeError(`mongo-why: ${option} has ${quoted(malformed)}, which is no path such as "cards.*.number"`);
}

/**
 * Throws for an option that would otherwise be ignored: an unknown name, or a path that can match nothing. Each public
 * function calls it first, as a misspelt `redact` would show a secret, and a misspelt `dryRun` would write.
 */
export function rejectBadOptions(caller: string, options: object, known: readonly string[]): void {
  checkNames(caller, options, known);
  const { schema, redact, reveal } = (options ?? {}) as Record<string, unknown>;
  checkNames("the option schema", schema, SCHEMA_OPTIONS);
  checkPaths("redact", redact);
  checkPaths("reveal", reveal);
}
