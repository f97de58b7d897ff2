import { spend } from "../work/meter.js";
import { type CodePoints, has } from "./code-points.js";
import { shapeOf } from "./shape.js";
import { type AnchorKind, anchorNode, type Group, groupOf, isAnchor, type Node, Unsupported } from "./tree.js";

// All the ways through a pattern are followed at once, one character at a time, so nothing is ever tried twice.

/** A verdict, or undefined where the engine has none. */
export type Matcher = (text: string) => boolean | undefined;

const MAX_SIZE = 5000;

/** Text length times program size: some tens of milliseconds at worst. */
const MAX_WORK = 1_000_000;

/** A place in the pattern. It takes a character of `set`, or passes where `anchor` holds, or else only forks. */
interface State {
  readonly set?: CodePoints;
  readonly anchor?: AnchorKind;
  /** It passes only where this lookaround of one character holds. */
  readonly peek?: { readonly set: CodePoints; readonly behind: boolean; readonly negated: boolean };
  readonly next: State[];
}

const MATCHED: State = { next: [] };
const NEWLINE = 0x0a;

/** The state at which `node` starts, given the one that follows it. */
function statesOf(node: Node, after: State): State {
  switch (node.kind) {
    case "set":
      return { set: node.set, next: [after] };
    case "anchor":
      return { anchor: node.anchor, next: [after] };
    case "group":
      return { next: node.branches.map((branch) => branch.reduceRight((rest, item) => statesOf(item, rest), after)) };
    case "repeat": {
      let start: State = { next: [after] };
      if (node.max === Infinity) start.next.push(statesOf(node.body, start));
      else for (let count = node.min; count < node.max; count++) start = { next: [statesOf(node.body, start), after] };
      for (let count = 0; count < node.min; count++) start = statesOf(node.body, start);
      return start;
    }
    case "look": {
      const [character, ...others] = node.body.branches.flat();
      if (character?.kind !== "set" || others.length > 0 || node.body.branches.length > 1) throw new Unsupported();
      return { peek: { set: character.set, behind: node.behind, negated: node.negated }, next: [after] };
    }
  }
}

const isWord = (point: number | undefined) => point !== undefined && /\w/.test(String.fromCodePoint(point));

export function isAtAnchor(anchor: AnchorKind, points: readonly number[], at: number): boolean {
  const isEnd = at === points.length;
  switch (anchor) {
    case "start":
      return at === 0;
    case "veryEnd":
      return isEnd;
    case "end":
      return isEnd || (at === points.length - 1 && points[at] === NEWLINE);
    case "lineStart":
      return at === 0 || (!isEnd && points[at - 1] === NEWLINE);
    case "lineEnd":
      return isEnd || points[at] === NEWLINE;
    default:
      return (isWord(points[at - 1]) !== isWord(points[at])) === (anchor === "boundary");
  }
}

function passes({ anchor, peek }: State, points: readonly number[], at: number): boolean {
  if (peek) return has(peek.set, points[peek.behind ? at - 1 : at] ?? -1) !== peek.negated;
  return !anchor || isAtAnchor(anchor, points, at);
}

function search(start: State, points: readonly number[]): boolean {
  const seenAt = new Map<State, number>();
  let waiting: State[] = [];
  for (let at = 0; at <= points.length; at++) {
    const open = [start, ...waiting];
    spend(open.length);
    waiting = [];
    for (let state = open.pop(); state; state = open.pop()) {
      if (state === MATCHED) return true;
      if (seenAt.get(state) === at) continue;
      seenAt.set(state, at);
      if (state.set && has(state.set, points[at] ?? -1)) waiting.push(...state.next);
      else if (!state.set && passes(state, points, at)) open.push(...state.next);
    }
  }
  return false;
}

interface Condition {
  readonly body: Group;
  readonly negated: boolean;
}

/** Lookaheads at the very start of the text are matches of their own, which must all hold. */
function conditionsOf(root: Group): Condition[] {
  const [items = [], ...otherBranches] = root.branches;
  const end = items.findIndex((item) => !isAnchor(item, "start") && (item.kind !== "look" || item.behind));
  const leading = end < 0 ? items : items.slice(0, end);
  const isAtStart = otherBranches.length === 0 && leading.some((item) => isAnchor(item, "start"));
  if (!isAtStart) return [{ body: root, negated: false }];
  const fromStart = (...nodes: Node[]) => groupOf([anchorNode("start"), ...nodes]);
  return [
    ...leading.flatMap((item) => (item.kind === "look" ? [{ body: fromStart(item.body), negated: item.negated }] : [])),
    { body: fromStart(...items.slice(leading.length)), negated: false },
  ];
}

function compile(root: Group): Matcher {
  try {
    const programs = conditionsOf(root).map(({ body, negated }) => ({ start: statesOf(body, MATCHED), negated }));
    return (text) => {
      const points = [...text.toWellFormed()].map((character) => character.codePointAt(0) as number);
      return programs.every(({ start, negated }) => search(start, points) !== negated);
    };
  } catch {
    // Another lookaround is left.
    return () => undefined;
  }
}

/** Matches in time proportional to the text. */
export function linearMatcher(root: Group): Matcher {
  const { size } = shapeOf(root);
  let matcher: Matcher | undefined;
  return (text) => {
    if (size > MAX_SIZE || size * text.length > MAX_WORK) return undefined;
    matcher ??= compile(root);
    return matcher(text);
  };
}
