import { memoize } from "../../util/memoize.js";
import type { CodePoints } from "./code-points.js";
import type { Node } from "./tree.js";

/** A coarse set: a bit for each ASCII character, one for all other characters, and one for the end of the text. */
export type Mask = bigint;

const WIDE = 128;
const END: Mask = 1n << 129n;
export const ANYTHING: Mask = (END << 1n) - 1n;

/** What can be said of a node without a text. */
export interface Shape {
  /** Unless the next character is one of these, the node fails, or passes without consuming, within `tries` steps. */
  readonly first: Mask;
  readonly tries: number;
  /** In how many ways it then passes. */
  readonly passes: number;
  /** All that it can consume. */
  readonly consumes: Mask;
  readonly shortest: number;
  readonly longest: number;
  /** The number of instructions, with counted repeats written out. */
  readonly size: number;
}

const EMPTY: Shape = { first: 0n, tries: 1, passes: 1, consumes: 0n, shortest: 0, longest: 0, size: 1 };

/** A product in which nothing times Infinity is nothing. */
export const times = (left: number, right: number): number => (left === 0 || right === 0 ? 0 : left * right);

function maskOf(set: CodePoints): Mask {
  let mask = 0n;
  for (const [first, last] of set) {
    mask |= (2n << BigInt(Math.min(last, WIDE))) - (1n << BigInt(Math.min(first, WIDE)));
    if (last >= WIDE) break;
  }
  return mask;
}

function followedBy(left: Shape, right: Shape): Shape {
  return {
    first: left.passes > 0 ? left.first | right.first : left.first,
    tries: left.tries + times(left.passes, right.tries),
    passes: times(left.passes, right.passes),
    consumes: left.consumes | right.consumes,
    shortest: left.shortest + right.shortest,
    longest: left.longest + right.longest,
    size: left.size + right.size,
  };
}

function either(left: Shape, right: Shape): Shape {
  return {
    first: left.first | right.first,
    tries: left.tries + right.tries,
    passes: left.passes + right.passes,
    consumes: left.consumes | right.consumes,
    shortest: Math.min(left.shortest, right.shortest),
    longest: Math.max(left.longest, right.longest),
    size: left.size + right.size,
  };
}

function findShape(node: Node): Shape {
  switch (node.kind) {
    case "set": {
      const mask = maskOf(node.set);
      return { ...EMPTY, first: mask, passes: 0, consumes: mask, shortest: 1, longest: 1 };
    }
    case "anchor":
      return /end$/i.test(node.anchor) ? { ...EMPTY, first: END | (1n << 10n), passes: 0 } : EMPTY;
    case "look":
      return { ...EMPTY, first: ANYTHING, size: shapeOf(node.body).size };
    case "group":
      return node.branches.map(shapeOfBranch).reduce(either);
    case "repeat": {
      const { min, max } = node;
      const body = shapeOf(node.body);
      return {
        ...body,
        tries: body.tries + 1,
        passes: body.passes > 0 && max > 1 ? Infinity : body.passes + Number(min === 0),
        shortest: times(body.shortest, min),
        longest: times(body.longest, max),
        size: (body.size + 1) * Math.max(max === Infinity ? min : max, 1),
      };
    }
  }
}

export const shapeOf = memoize(findShape);

export const shapeOfBranch = (items: readonly Node[]): Shape => items.map(shapeOf).reduce(followedBy, EMPTY);
