import { EVERYTHING, only, without } from "./code-points.js";
import { NOT_NEWLINE, VERTICAL_SPACE } from "./named-sets.js";
import { parseClass } from "./parse-class.js";
import { parseEscape } from "./parse-escape.js";
import type { Scanner } from "./scanner.js";
import { type AnchorKind, anchorNode, groupOf, type Node, notBefore, setNode } from "./tree.js";

const ANCHORS: Readonly<Record<string, AnchorKind>> = {
  A: "start",
  G: "start",
  Z: "end",
  z: "veryEnd",
  b: "boundary",
  B: "noBoundary",
};

const [RETURN, NEWLINE] = [setNode(only(13)), setNode(only(10))];

/** `\R`, which never gives back half of a CRLF. */
export const LINE_BREAK = groupOf(
  [RETURN, groupOf([NEWLINE], [notBefore(NEWLINE)])],
  [setNode(without(VERTICAL_SPACE, only(13)))],
);

function shorthand(scanner: Scanner, letter: string, node: Node): Node {
  scanner.shorthands.add(letter);
  return node;
}

export const literalNode = (scanner: Scanner, point: number): Node => setNode(scanner.literal(only(point)));

/** Anything that stands alone and is not in parentheses. */
export function parseAtom(scanner: Scanner): Node {
  const multiline = scanner.flags.has("m");
  if (scanner.take("^")) return anchorNode(multiline ? "lineStart" : "start");
  if (scanner.take("$")) return anchorNode(multiline ? "lineEnd" : "end");
  if (scanner.take("[")) return setNode(parseClass(scanner));
  if (scanner.flags.has("s") && scanner.take(".")) return setNode(EVERYTHING);
  if (scanner.match(/\.|\\N(?!\{\D)/y)) return shorthand(scanner, "N", setNode(NOT_NEWLINE));
  if (!scanner.take("\\")) return literalNode(scanner, scanner.nextPoint());
  if (scanner.take("R")) return shorthand(scanner, "R", LINE_BREAK);
  const anchor = scanner.match(/[AGZzbB]/y)?.[0];
  if (anchor) return anchorNode(ANCHORS[anchor] as AnchorKind);
  const escaped = parseEscape(scanner, false);
  if (typeof escaped === "number") return literalNode(scanner, escaped);
  return shorthand(scanner, escaped.letter, setNode(escaped.set));
}
