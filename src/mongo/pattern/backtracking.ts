import { ANYTHING, type Mask, type Shape, shapeOf, shapeOfBranch, times } from "./shape.js";
import type { Group, Node, Repeat } from "./tree.js";

/** The rest of the pattern: it fails within `tries` steps unless the next character is one of `first`. */
type Rest = Pick<Shape, "first" | "tries">;

/** Upper bounds on what a backtracking engine does in one node, from one position, on any text of some length. */
export interface Effort {
  /** Includes the tries of the rest that fail at once. */
  readonly steps: number;
  /** How often the rest of the pattern is entered in earnest. */
  readonly exits: number;
  /** How many of those exits can be at the same position. */
  readonly ambiguity: number;
  /** How deep PCRE's matcher recurses. */
  readonly depth: number;
}

export type Bound = (length: number) => Effort;

const NOTHING: Rest = { first: ANYTHING, tries: 0 };
const UNBOUNDED: Effort = { steps: Infinity, exits: Infinity, ambiguity: Infinity, depth: Infinity };

const disjoint = (left: Mask, right: Mask) => (left & right) === 0n;

function before(shape: Shape, rest: Rest): Rest {
  const first = shape.passes > 0 ? shape.first | rest.first : shape.first;
  return { first, tries: shape.tries + times(shape.passes, rest.tries) };
}

function boundBranch(items: readonly Node[], rest: Rest): Bound {
  const rests = [rest];
  for (const item of items.toReversed()) rests.push(before(shapeOf(item), rests.at(-1) as Rest));
  let consumed = 0n;
  const parts = items.map((item, index) => {
    const next = rests[items.length - 1 - index] as Rest;
    const { consumes, shortest, longest } = shapeOf(item);
    consumed |= consumes;
    // What the next character cannot be part of has only one place to end, as a label has before its dot.
    return { bound: boundOf(item, next), isFixed: shortest === longest, isDelimited: disjoint(consumed, next.first) };
  });
  return (length) => {
    let [steps, exits, ambiguity, depth] = [1 + (items.length === 0 ? rest.tries : 0), 1, 1, 0];
    for (const { bound, isFixed, isDelimited } of parts) {
      const effort = bound(length);
      steps += exits * effort.steps;
      ambiguity = (isFixed ? ambiguity : exits) * effort.ambiguity;
      exits = isDelimited ? ambiguity : exits * effort.exits;
      depth += effort.depth;
    }
    return { steps, exits, ambiguity, depth };
  };
}

function boundGroup({ branches }: Group, rest: Rest): Bound {
  const bounds = branches.map((branch) => boundBranch(branch, rest));
  const shapes = branches.map(shapeOfBranch);
  let [seen, tries, isDecisive] = [0n, 0, true];
  for (const entry of shapes.map((shape) => before(shape, rest))) {
    isDecisive &&= disjoint(seen, entry.first);
    seen |= entry.first;
    tries += entry.tries;
  }
  const combine = isDecisive ? Math.max : (left: number, right: number) => left + right;
  return (length) => {
    let [steps, exits, ambiguity, depth] = [0, 0, 0, 0];
    for (const bound of bounds) {
      const effort = bound(length);
      steps = combine(steps, effort.steps);
      exits = combine(exits, effort.exits);
      ambiguity = combine(ambiguity, effort.ambiguity);
      depth = Math.max(depth, effort.depth);
    }
    return { steps: steps + tries, exits, ambiguity, depth: depth + 1 };
  };
}

function boundRepeat({ body, min, max }: Repeat, rest: Rest): Bound {
  const shape = shapeOf(body);
  if (max <= 1) return boundGroup({ kind: "group", branches: min === 1 ? [[body]] : [[body], []] }, rest);
  if (shape.shortest === 0) return () => UNBOUNDED;
  const bound = boundOf(body, { first: shape.first | rest.first, tries: shape.tries + rest.tries });
  const isDecisive = disjoint(shape.first, rest.first);
  return (length) => {
    const round = bound(length);
    const rounds = Math.min(max, Math.floor(length / shape.shortest));
    const paths = round.exits === 1 ? 1 : round.exits ** rounds;
    const stops = isDecisive ? 1 : Math.max(rounds - min, 0) + 1;
    return {
      steps: paths * (rounds + 1) * round.steps,
      exits: paths * stops,
      ambiguity: paths === 1 ? 1 : paths * stops,
      depth: body.kind === "set" ? 1 : (rounds + 1) * (round.depth + 2),
    };
  };
}

export function boundOf(node: Node, rest: Rest = NOTHING): Bound {
  if (node.kind === "group") return boundGroup(node, rest);
  if (node.kind === "repeat") return boundRepeat(node, rest);
  const once: Effort = { steps: 1 + rest.tries, exits: 1, ambiguity: 1, depth: 0 };
  if (node.kind !== "look") return () => once;
  const bound = boundOf(node.body);
  return (length) => {
    const { steps, depth } = bound(length);
    return { ...once, steps: once.steps + (node.behind ? shapeOf(node).size : steps), depth: depth + 1 };
  };
}

const LONGEST_TEXT = 2 ** 25;

/** The greatest length of text that is affordable, or -1. */
export function longestAffordable(isAffordable: (length: number) => boolean): number {
  let [low, high] = [-1, LONGEST_TEXT + 1];
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (isAffordable(middle)) low = middle;
    else high = middle;
  }
  return low;
}
