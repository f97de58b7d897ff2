import type { CodePoints } from "./code-points.js";

/** `end` is PCRE's plain `$`, which also matches before a final newline. */
export type AnchorKind = "start" | "end" | "veryEnd" | "lineStart" | "lineEnd" | "boundary" | "noBoundary";

/** A whole pattern, or what is between two parentheses. */
export interface Group {
  readonly kind: "group";
  readonly branches: readonly (readonly Node[])[];
}

/** Whether it is greedy or lazy changes what is matched, and never whether something is. */
export interface Repeat {
  readonly kind: "repeat";
  readonly body: Node;
  readonly min: number;
  readonly max: number;
  readonly lazy: boolean;
}

export interface Lookaround {
  readonly kind: "look";
  readonly body: Group;
  readonly behind: boolean;
  readonly negated: boolean;
}

/** A part of a pattern. Flags are already applied, so each node means the same wherever it stands. */
export type Node =
  | { readonly kind: "set"; readonly set: CodePoints }
  | { readonly kind: "anchor"; readonly anchor: AnchorKind }
  | Group
  | Repeat
  | Lookaround;

export const setNode = (set: CodePoints): Node => ({ kind: "set", set });

export const anchorNode = (anchor: AnchorKind): Node => ({ kind: "anchor", anchor });

export const groupOf = (...branches: (readonly Node[])[]): Group => ({ kind: "group", branches });

export const notBefore = (node: Node): Lookaround => ({
  kind: "look",
  body: groupOf([node]),
  behind: false,
  negated: true,
});

export const isAnchor = (node: Node | undefined, anchor: AnchorKind): boolean =>
  node?.kind === "anchor" && node.anchor === anchor;

/** Whether a match can only begin at the start of the text. */
export function isAnchored(node: Node): boolean {
  if (node.kind !== "group") return isAnchor(node, "start");
  return node.branches.every(([first]) => first !== undefined && isAnchored(first));
}

/** The pattern is invalid, or uses something that only the server can match. */
export class Unsupported extends Error {
  override readonly name = "Unsupported";
}
