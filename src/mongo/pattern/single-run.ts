import { complement } from "./code-points.js";
import type { Matcher } from "./linear.js";
import { anyOf } from "./native.js";
import { type Group, isAnchor } from "./tree.js";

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
