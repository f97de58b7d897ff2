import { type CodePoints, complement, fromHex, has, union, without } from "./code-points.js";
import type { Matcher } from "./linear.js";
import { shapeOf } from "./shape.js";
import { type AnchorKind, type Group, isAnchor, isAnchored, type Node } from "./tree.js";

const SURROGATES = fromHex("d800-dfff");

const ANCHORS: Readonly<Record<AnchorKind, string>> = {
  start: "^",
  end: "(?=\\n?$)",
  veryEnd: "$",
  lineStart: "(?:^|(?<=\\n)(?!$))",
  lineEnd: "(?=\\n|$)",
  boundary: "\\b",
  noBoundary: "\\B",
};

const emitPoint = (point: number) => `\\u{${point.toString(16)}}`;

/** The driver sends half a surrogate pair as U+FFFD, so it must match as that does. */
function emitSet(points: CodePoints): string {
  const set = has(points, 0xfffd) ? union(points, SURROGATES) : without(points, SURROGATES);
  const negated = has(set, 0x10ffff);
  const ranges = (negated ? complement(set) : set).map(([first, last]) =>
    first === last ? emitPoint(first) : `${emitPoint(first)}-${emitPoint(last)}`,
  );
  if (negated && ranges.length === 0) return "[\\s\\S]";
  return `[${negated ? "^" : ""}${ranges.join("")}]`;
}

function emit(node: Node): string {
  switch (node.kind) {
    case "set":
      return emitSet(node.set);
    case "anchor":
      return ANCHORS[node.anchor];
    case "group":
      return `(?:${node.branches.map((branch) => branch.map(emit).join("")).join("|")})`;
    case "look":
      return `(?${node.behind ? "<" : ""}${node.negated ? "!" : "="}${emit(node.body)})`;
    case "repeat":
      return `${emit(node.body)}{${node.min},${node.max === Infinity ? "" : node.max}}${node.lazy ? "?" : ""}`;
  }
}

/** The pattern for JavaScript's own engine, which backtracks. */
export function toRegExp(root: Group): RegExp {
  // Left to search by itself, V8 finds empty matches between the halves of a surrogate pair.
  const search = shapeOf(root).shortest === 0 && !isAnchored(root) ? "^[\\s\\S]*?" : "";
  return new RegExp(search + emit(root), "u");
}

/** Finds any one of the characters. */
export const anyOf = (set: CodePoints): RegExp => new RegExp(emitSet(set), "u");

/**
 * A pattern like `^[a-z]+$` takes the server one pass over any text. So does a search for a character outside the
 * class, which needs no stack, where a RegExp's loop would overflow. Gives nothing for any other pattern.
 */
export function singleRunMatcher({ branches }: Group): Matcher | undefined {
  const items = (branches[0] ?? []).flatMap((node) =>
    node.kind === "group" && node.branches.length === 1 ? node.branches.flat() : node,
  );
  const [start, run, end, ...more] = items;
  if (branches.length > 1 || more.length > 0 || !isAnchor(start, "start")) return undefined;
  if (run?.kind !== "repeat" || run.body.kind !== "set" || run.lazy || run.max < Infinity) return undefined;
  const allowsNewline = isAnchor(end, "end");
  if (!allowsNewline && !isAnchor(end, "veryEnd")) return undefined;
  const outsider = anyOf(complement(run.body.set));
  return (text) => {
    const position = text.search(outsider);
    if (position >= 0 && !(allowsNewline && text.slice(position) === "\n")) return false;
    const matched = position < 0 ? text : text.slice(0, position);
    return [...matched.slice(0, 2 * run.min)].length >= run.min;
  };
}
