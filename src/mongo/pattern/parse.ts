import { type CodePoints, EVERYTHING, fromHex, only, union, without } from "./code-points.js";
import { HORIZONTAL_SPACE, NOT_NEWLINE, VERTICAL_SPACE } from "./named-sets.js";
import { parseClass, parseEscape } from "./parse-characters.js";
import { Scanner } from "./scanner.js";
import type { AnchorKind, Group, Node, Repeat } from "./tree.js";
import { anchorNode, groupOf, notBefore, setNode, Unsupported } from "./tree.js";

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
const LINE_BREAK = groupOf(
  [RETURN, groupOf([NEWLINE], [notBefore(NEWLINE)])],
  [setNode(without(VERTICAL_SPACE, only(13)))],
);

function shorthand(scanner: Scanner, letter: string, node: Node): Node {
  scanner.shorthands.add(letter);
  return node;
}

const literalNode = (scanner: Scanner, point: number): Node => setNode(scanner.literal(only(point)));

/** Anything that stands alone and is not in parentheses. */
function parseAtom(scanner: Scanner): Node {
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

const MAX_SOURCE_LENGTH = 4096;
const MAX_DEPTH = 40;
/** The largest count that PCRE takes between braces. */
export const MAX_COUNT = 65_535;
const ITEM_COST = 10;

const QUANTIFIER = /(?:[*+?]|\{\d+(?:,\d*)?\})([?+]?)/y;

/** Text to PCRE and to PCRE2 before 10.43, and a repeat from then on. */
const LOOSE_QUANTIFIER = /\{[ \t,]*\d[\d \t,]*\}/y;

export interface Parsed {
  readonly root: Group;
  /** A text that holds one of these characters cannot be matched faithfully. */
  readonly doubtful: CodePoints;
}

/** A repeat that gives nothing back: it takes the most that it may, or stops where it must. */
function possessive(repeat: Repeat): Node {
  const { body, max } = repeat;
  if (body.kind !== "set") throw new Unsupported();
  const exhausted = [repeat, notBefore(body)];
  return max === Infinity ? groupOf(exhausted) : groupOf(exhausted, [{ ...repeat, min: max }]);
}

/** How often a repeat such as `+` or `{2,5}` lets its body match. */
export function readCounts(repeat: string): [least: number, most: number] {
  const [, least, comma, most] = /^\{(\d+)(,)?(\d+)?/.exec(repeat) ?? [];
  if (least === undefined) return [Number(repeat.startsWith("+")), repeat.startsWith("?") ? 1 : Infinity];
  return [Number(least), Number(comma ? (most ?? Infinity) : least)];
}

function repeated(body: Node, [text, manner]: RegExpExecArray): Node {
  const [min, max] = readCounts(text);
  const isValid = min <= max && min <= MAX_COUNT && (max <= MAX_COUNT || !/,\d/.test(text));
  if (!isValid || body.kind === "anchor" || body.kind === "look" || body === LINE_BREAK) throw new Unsupported();
  const repeat: Repeat = { kind: "repeat", body, min, max, lazy: manner === "?" };
  return manner === "+" ? possessive(repeat) : repeat;
}

class Parser extends Scanner {
  branches(depth: number): Group {
    if (depth > MAX_DEPTH) throw new Unsupported();
    const branches = [this.#branch(depth)];
    while (this.take("|")) branches.push(this.#branch(depth));
    return groupOf(...branches);
  }

  #branch(depth: number): Node[] {
    const items: Node[] = [];
    for (this.#skipFiller(); !this.done && (this.quoting || !this.sees(/[|)]/y)); this.#skipFiller()) {
      const item = this.quoting ? literalNode(this, this.nextPoint()) : this.#item(depth);
      if (!item) continue;
      this.charge(ITEM_COST + (item.kind === "set" ? item.set.length : 0));
      this.#skipFiller();
      const quantifier = this.quoting ? null : this.match(QUANTIFIER);
      items.push(quantifier ? repeated(item, quantifier) : item);
    }
    return items;
  }

  #skipFiller(): void {
    const filler = this.flags.has("x") ? /\(\?#[^)]*\)|[\t-\r ]+|#[^\n]*\n/y : /\(\?#[^)]*\)/y;
    while (this.takeQuoteMark() || (!this.quoting && this.match(filler)));
  }

  /** Gives nothing for `(?i)` and its like, which last to the end of the enclosing group. */
  #item(depth: number): Node | undefined {
    // Servers before 6.1 refuse a comment that runs to the end of the pattern, and an open \Q likewise.
    if (this.sees(QUANTIFIER) || (this.flags.has("x") && this.sees(/#/y))) throw new Unsupported();
    if (this.sees(LOOSE_QUANTIFIER)) throw new Unsupported();
    if (!this.take("(")) return parseAtom(this);
    const outerFlags = this.flags;
    const [, on = "", off = "", closer] = this.match(/\?([imsx]*)(?:-([imsx]*))?([:)])/y) ?? [];
    this.flags = new Set([...outerFlags, ...on].filter((flag) => !off.includes(flag)));
    if (closer === ")") return undefined;
    const opener = closer ? null : this.match(/\?(?:(<?)([=!])|P?<[a-zA-Z_]\w{0,31}>|'[a-zA-Z_]\w{0,31}')/y);
    const body = this.branches(depth + 1);
    if (!this.take(")")) throw new Unsupported();
    this.flags = outerFlags;
    if (!opener?.[2]) return body;
    const behind = opener[1] === "<";
    if (behind && !body.branches.flat().every(isPlain)) throw new Unsupported();
    return { kind: "look", body, behind, negated: opener[2] === "!" };
  }
}

const isPlain = (node: Node) => node.kind === "set" || node.kind === "anchor";

/** PCRE does not backtrack between two shorthands that it takes for disjoint, and is wrong about these characters. */
function misjudged(shorthands: ReadonlySet<string>): CodePoints {
  const wideSpaces = without(union(HORIZONTAL_SPACE, VERTICAL_SPACE), fromHex("0-7f"));
  return union(
    shorthands.has("S") && [..."hvR"].some((letter) => shorthands.has(letter)) ? wideSpaces : [],
    shorthands.has("N") && shorthands.has("R") ? without(VERTICAL_SPACE, only(10)) : [],
  );
}

/** Reads a PCRE pattern. Throws `Unsupported` for all that it cannot give a faithful tree for. */
export function parse(source: string): Parsed {
  if (source.length > MAX_SOURCE_LENGTH || source.includes("\0")) throw new Unsupported();
  const parser = new Parser(source.toWellFormed());
  const root = parser.branches(0);
  if (!parser.done || parser.quoting) throw new Unsupported();
  return { root, doubtful: union(...parser.doubts, misjudged(parser.shorthands)) };
}

/** A pattern's tree, or `undefined` where only the server can read the pattern. */
export function tryParse(source: string): Group | undefined {
  try {
    return parse(source).root;
  } catch {
    return undefined;
  }
}
