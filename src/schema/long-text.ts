import type { Document } from "mongodb";
import { inSchema } from "../mongo/bson/paths.js";
import { isDocument } from "../mongo/bson/type.js";
import { boundOf } from "../mongo/pattern/backtracking.js";
import { type CodePoints, has } from "../mongo/pattern/code-points.js";
import { parse } from "../mongo/pattern/parse.js";
import type { Node, Repeat } from "../mongo/pattern/tree.js";
import { jsonSchemasOf, visitSchemas } from "./positions.js";
import type { SchemaProblem } from "./schema-error.js";

// Each round of a repeated group takes the server one to four of its 4,000 levels of recursion. A repeated class takes none.

const SERVER_DEPTH = 4000;
const SAFE_ROUNDS = 1000;
const REPEATED_GROUP = /\)[*+{]/;

const hasSpace = (set: CodePoints) => has(set, 0x20);
const hasLetter = (set: CodePoints) =>
  set.some(([first, last]) => last > 0x7f || /[a-z\d]/i.test(asciiBetween(first, last)));
const asciiBetween = (first: number, last: number) =>
  String.fromCharCode(...Array.from({ length: last - first + 1 }, (_, index) => first + index));

function nodesIn(node: Node): Node[] {
  if (node.kind === "group") return [node, ...node.branches.flat().flatMap(nodesIn)];
  return node.kind === "repeat" || node.kind === "look" ? [node, ...nodesIn(node.body)] : [node];
}

function matchesLettersAlone(node: Node): boolean {
  if (node.kind === "set") return hasLetter(node.set);
  if (node.kind === "group") return node.branches.some((branch) => branch.every(matchesLettersAlone));
  return node.kind !== "repeat" || node.min === 0 || matchesLettersAlone(node.body);
}

/**
 * Whether the group goes round for each few letters, or for each word. One that needs a dot or a hyphen for each round,
 * as in an address or a slug, has the same limit, and no real text reaches it.
 */
function isWornByText({ body, max }: Repeat): boolean {
  if (body.kind === "set" || max <= SAFE_ROUNDS) return false;
  const inside = nodesIn(body);
  const runs = inside.flatMap((node) =>
    node.kind === "repeat" && node.max === Infinity && node.body.kind === "set" ? [node.body.set] : [],
  );
  const takesSpaces = inside.some((node) => node.kind === "set" && hasSpace(node.set));
  if (takesSpaces) return !runs.some((set) => hasSpace(set) && hasLetter(set));
  return matchesLettersAlone(body) && !runs.some(hasLetter);
}

function refusesLongText({ pattern, maxLength }: Document): boolean {
  if (typeof pattern !== "string" || !REPEATED_GROUP.test(pattern)) return false;
  const longest = Number(maxLength ?? Infinity);
  if (longest <= SAFE_ROUNDS) return false;
  try {
    const { root } = parse(pattern);
    if (longest < Infinity && boundOf(root)(longest).depth <= SERVER_DEPTH) return false;
    return nodesIn(root).some((node) => node.kind === "repeat" && isWornByText(node));
  } catch {
    // Only the server can read this pattern.
    return false;
  }
}

/** The patterns of a validator for which the server's limits refuse text that matches. */
export function longTextWarnings(validator: Document): SchemaProblem[] {
  const warnings: SchemaProblem[] = [];
  const inspect = (schema: Document, schemaPath: string) => {
    if (!refusesLongText(schema)) return;
    warnings.push({
      schemaPath: inSchema(schemaPath, "pattern"),
      keyword: "pattern",
      message: "repeats a group, and most servers refuse even valid text that takes a few thousand rounds of it",
      suggestion: "repeat a character class, as in [ab]* for (a|b)*, or keep the text to 1,000 characters",
    });
  };
  for (const [root, rootPath] of jsonSchemasOf(validator)) if (isDocument(root)) visitSchemas(root, rootPath, inspect);
  return warnings;
}
