import { has } from "./code-points.js";
import { isAtAnchor } from "./linear.js";
import type { Group, Node, Repeat } from "./tree.js";

/** `steps` are counted from each position, as the server does. `depth` is how many parts may be open at once. */
export interface MatchLimits {
  readonly steps: number;
  readonly depth: number;
}

type Rest = (at: number) => boolean;

/** The search as a whole must end soon too. */
const MOST_STEPS_IN_ALL = 3_000_000;

/** Whether backtracking, as the server does it, finds a match within the limits. */
export function matchesWithin(root: Group, text: string, limits: MatchLimits): boolean {
  const points = Array.from(text.toWellFormed(), (character) => character.codePointAt(0) as number);
  let [steps, stepsInAll, depth, hasGivenUp] = [0, 0, 0, false];

  function takeStep(): boolean {
    hasGivenUp ||= ++steps > limits.steps || ++stepsInAll > MOST_STEPS_IN_ALL || depth > limits.depth;
    return !hasGivenUp;
  }

  const isIn = (node: Node, at: number) =>
    node.kind === "set" && at < points.length && has(node.set, points[at] as number);

  /** A repeated class takes no depth, and one step for each length that is tried. */
  function matchRun({ body, min, max, lazy }: Repeat, at: number, rest: Rest): boolean {
    let longest = 0;
    while (longest < max && isIn(body, at + longest)) longest++;
    stepsInAll += longest >> 4;
    for (let tried = 0; tried <= longest - min && takeStep(); tried++)
      if (rest(at + (lazy ? min + tried : longest - tried))) return true;
    return false;
  }

  function matchRounds(node: Repeat, count: number, at: number, rest: Rest): boolean {
    // A round that took nothing is the last.
    const again: Rest = (next) => (next === at ? rest(next) : matchRounds(node, count + 1, next, rest));
    const more = () => count < node.max && match(node.body, at, again);
    const done = () => count >= node.min && rest(at);
    return node.lazy ? done() || more() : more() || done();
  }

  function matchFrom(branch: readonly Node[], index: number, at: number, rest: Rest): boolean {
    const node = branch[index];
    return node ? match(node, at, (next) => matchFrom(branch, index + 1, next, rest)) : rest(at);
  }

  function matchNode(node: Node, at: number, rest: Rest): boolean {
    switch (node.kind) {
      case "set":
        return isIn(node, at) && rest(at + 1);
      case "anchor":
        return isAtAnchor(node.anchor, points, at) && rest(at);
      case "group":
        return node.branches.some((branch) => matchFrom(branch, 0, at, rest));
      case "repeat":
        return node.body.kind === "set" ? matchRun(node, at, rest) : matchRounds(node, 0, at, rest);
      case "look": {
        const isFound = node.body.branches.some((branch) => {
          const start = node.behind ? at - branch.filter(({ kind }) => kind === "set").length : at;
          return start >= 0 && matchFrom(branch, 0, start, () => true);
        });
        return isFound !== node.negated && rest(at);
      }
    }
  }

  function match(node: Node, at: number, rest: Rest): boolean {
    depth++;
    const isMatch = takeStep() && matchNode(node, at, rest);
    depth--;
    return isMatch;
  }

  for (let start = 0; start <= points.length && !hasGivenUp; start++) {
    steps = 0;
    if (match(root, start, () => true)) return !hasGivenUp;
  }
  return false;
}
