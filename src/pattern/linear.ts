import type { RE2JS } from "re2js";
import type { CodePoints } from "./code-points.js";
import { shapeOf } from "./shape.js";
import { type Anchor, anchorNode, type Group, groupOf, isAnchor, type Node, Unsupported } from "./tree.js";

/** A verdict, or undefined where the engine has none. */
export type Matcher = (text: string) => boolean | undefined;

const MAX_SIZE = 5000;

/** Text length times program size: some tens of milliseconds at worst. */
const MAX_WORK = 1_000_000;

const ANCHORS: Readonly<Record<Anchor, string>> = {
  start: "\\A",
  end: "\\z",
  veryEnd: "\\z",
  lineStart: "(?m:^)",
  lineEnd: "(?m:$)",
  boundary: "\\b",
  noBoundary: "\\B",
};

function emitSet(set: CodePoints): string {
  if (set.length === 0) return "[^\\x00-\\x{10ffff}]";
  return `[${set.map(([first, last]) => `\\x{${first.toString(16)}}-\\x{${last.toString(16)}}`).join("")}]`;
}

class Emitter {
  /** RE2 has neither PCRE's `$` nor its multiline `^`, but the nearest that it has differ only at a final newline. */
  misreadsFinalNewline = false;

  emit(node: Node, isLast: boolean): string {
    switch (node.kind) {
      case "set":
        return emitSet(node.set);
      case "anchor":
        if (node.anchor === "end" && isLast) return "\\n?\\z";
        this.misreadsFinalNewline ||= node.anchor === "end" || node.anchor === "lineStart";
        return ANCHORS[node.anchor];
      case "group": {
        const emitBranch = (items: readonly Node[]) =>
          items.map((item, index) => this.emit(item, isLast && index === items.length - 1)).join("");
        return `(?:${node.branches.map(emitBranch).join("|")})`;
      }
      case "repeat":
        return `${this.emit(node.body, isLast && node.max <= 1)}{${node.min},${node.max === Infinity ? "" : node.max}}`;
      case "look":
        throw new Unsupported();
    }
  }
}

interface Condition {
  readonly body: Group;
  readonly negated: boolean;
}

/** RE2 has no lookahead, but those at the very start of the text are matches of their own, which must all hold. */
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
    const emitter = new Emitter();
    const sources = conditionsOf(root).map(({ body, negated }) => ({ source: emitter.emit(body, true), negated }));
    const engine: typeof RE2JS = require("re2js").RE2JS;
    const programs = sources.map(({ source, negated }) => ({ program: engine.compile(source), negated }));
    return (text) => {
      if (emitter.misreadsFinalNewline && text.endsWith("\n")) return undefined;
      const sent = text.toWellFormed();
      return programs.every(({ program, negated }) => program.test(sent) !== negated);
    };
  } catch {
    // Either a lookaround is left, or RE2 refuses a count above 1000.
    return () => undefined;
  }
}

/** Matches in time proportional to the text. The engine is loaded only once a text needs it. */
export function linearMatcher(root: Group): Matcher {
  const { size } = shapeOf(root);
  let matcher: Matcher | undefined;
  return (text) => {
    if (size > MAX_SIZE || size * text.length > MAX_WORK) return undefined;
    matcher ??= compile(root);
    return matcher(text);
  };
}
