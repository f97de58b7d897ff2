import { has } from "../../mongo/pattern/code-points.js";
import { tryParse } from "../../mongo/pattern/parse.js";
import { shapeOfBranch } from "../../mongo/pattern/shape.js";
import { type Group, isAnchor, type Node } from "../../mongo/pattern/tree.js";

// Without the `u` flag, JavaScript matches each half of an emoji on its own. Most patterns cannot tell: `^\S+@\S+$`
// means the same either way. `^.{2}$` can.

const isWide = (node: Node) => node.kind === "set" && has(node.set, 0x10ffff);

const isWideRun = (node: Node | undefined) => node?.kind === "repeat" && node.max === Infinity && isWide(node.body);

/** Whatever its lookarounds count, such a branch matches no text with an emoji. */
const takesOnlyAscii = (branch: readonly Node[]) =>
  isAnchor(branch[0], "start") && isAnchor(branch.at(-1), "veryEnd") && shapeOfBranch(branch).consumes >> 128n === 0n;

/** A group such as `(.|\n)` takes one character, as a class does. */
function wideChoiceIn(node: Node): Node | undefined {
  const isOneCharacter = (branch: readonly Node[]) => branch.length === 1 && branch[0]?.kind === "set";
  return node.kind === "group" && node.branches.every(isOneCharacter) ? node.branches.flat().find(isWide) : undefined;
}

/** Whether a pattern, in PCRE's spelling, may judge a text otherwise if it took an emoji for two characters. */
export function countsHalves(pattern: string): boolean {
  let counts = false;

  /** Takes and gives whether the character before may be a first half. At an open end, a second half does no harm. */
  function visit(node: Node, isAfterHalf: boolean, isAtOpenEnd = false): boolean {
    switch (node.kind) {
      case "set":
        counts ||= isWide(node) && (isAfterHalf || !isAtOpenEnd);
        return isWide(node);
      case "anchor":
        counts ||= node.anchor === "noBoundary";
        return isAfterHalf;
      case "look":
        visitGroup(node.body, false, node.behind, !node.behind);
        return isAfterHalf;
      case "group":
        return visitGroup(node, isAfterHalf, false, false);
      case "repeat": {
        const body = wideChoiceIn(node.body) ?? node.body;
        const isRun = isWide(body) && node.max === Infinity;
        if (isRun && node.min === 0) return isAfterHalf;
        const once = visit(body, isAfterHalf, isRun);
        if (node.min > 1) visit(body, once);
        return once || (node.min === 0 && isAfterHalf);
      }
    }
  }

  function visitGroup({ branches }: Group, isAfterHalf: boolean, isOpenBefore: boolean, isOpenAfter: boolean): boolean {
    const ends = branches.map((branch) => {
      const isAtOpenEnd = (at: number) =>
        (isOpenBefore && at === 0) || (isOpenAfter && at === branch.length - 1) || isWideRun(branch[at + 1]);
      return branch.reduce((state, node, at) => visit(node, state, isAtOpenEnd(at)), isAfterHalf);
    });
    return ends.includes(true);
  }

  const root = tryParse(pattern);
  if (!root) return true;
  visitGroup(root, false, true, true);
  return counts && !root.branches.every(takesOnlyAscii);
}
