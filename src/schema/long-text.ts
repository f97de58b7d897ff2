import type { Document } from "mongodb";
import { inSchema } from "../mongo/bson/fields.js";
import { boundOf } from "../mongo/pattern/backtracking.js";
import { type CodePoints, fromHex, has, without } from "../mongo/pattern/code-points.js";
import { tryParse } from "../mongo/pattern/parse.js";
import type { Node, Repeat } from "../mongo/pattern/tree.js";
import { listAllSchemas } from "./positions.js";
import type { SchemaProblem } from "./schema-error.js";

// Each round of a repeated group takes the server one to four of its 4,000 levels of recursion. A repeated class takes none.

const SERVER_DEPTH = 4000;
const SAFE_ROUNDS = 1000;
/** All of ASCII but its letters and digits. */
const ASCII_SIGNS = fromHex("0-2f 3a-40 5b-60 7b-7f");
const REPEATED_GROUP = /\)[*+{]/;

const hasSpace = (set: CodePoints) => has(set, 0x20);
const hasLetter = (set: CodePoints) => without(set, ASCII_SIGNS).length > 0;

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
  const root = tryParse(pattern);
  if (!root) return false;
  if (longest < Infinity && boundOf(root)(longest).depth <= SERVER_DEPTH) return false;
  return nodesIn(root).some((node) => node.kind === "repeat" && isWornByText(node));
}

/** The patterns of a validator for which the server's limits refuse text that matches. */
export function longTextWarnings(validator: Document): SchemaProblem[] {
  return listAllSchemas(validator)
    .filter(({ schema }) => refusesLongText(schema))
    .map(({ schemaPath }) => ({
      schemaPath: inSchema(schemaPath, "pattern"),
      keyword: "pattern",
      message: "repeats a group, and most servers refuse even valid text that takes a few thousand rounds of it",
      suggestion: "repeat a character class, as in [ab]* for (a|b)*, or keep the text to 1,000 characters",
    }));
}
