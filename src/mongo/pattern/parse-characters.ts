import { BEYOND_ASCII, type CodePoints, complement, merged, type Range, union } from "./code-points.js";
import { POSIX_CLASSES, SHORTHANDS } from "./named-sets.js";
import type { Scanner } from "./scanner.js";
import { Unsupported } from "./tree.js";
import { unicodeProperty } from "./unicode.js";

/** A set that an escape names, with the letter of that escape. */
interface NamedSet {
  readonly letter: string;
  readonly set: CodePoints;
}

const CONTROLS: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, f: 12, r: 13, e: 27 };

function parseNumber(scanner: Scanner, inClass: boolean): number | undefined {
  const hex = scanner.match(/x(?:\{([\da-fA-F]{1,8})\}|(?!\{)([\da-fA-F]{0,2}))/y);
  if (hex) return Number.parseInt(hex[1] || hex[2] || "0", 16);
  // Outside brackets, other digits refer to a group if the pattern has that many.
  const isOctal = inClass || scanner.sees(/0/y) || (scanner.sees(/[1-7]\d\d/y) && !hasManyGroups(scanner.source));
  const octal = scanner.match(isOctal ? /([0-7]{1,3})/y : /o\{([0-7]{1,8})\}/y);
  return octal ? Number.parseInt(octal[1] as string, 8) : undefined;
}

const hasManyGroups = (source: string) => source.split("(", 101).length > 100;

function parseProperty(scanner: Scanner): NamedSet | undefined {
  const match = scanner.match(/([pP])(?:([A-Z])|\{(\^?)([\w&]+)\})/y);
  if (!match) return undefined;
  const [, letter, short, caret, name = short as string] = match;
  // Versions of PCRE differ on whether (?i) applies to these.
  if (scanner.flags.has("i") && /^L[ltu]$/.test(name)) throw new Unsupported();
  const set = scanner.trust(unicodeProperty(name));
  const negated = (letter === "P") !== (caret === "^");
  // PCRE takes the likes of \PL and \PN for disjoint, and does not backtrack from one to the other.
  if (negated && scanner.negatedProperties.add(name).size > 1) throw new Unsupported();
  return negated ? { letter: "P", set: complement(set) } : { letter: "p", set };
}

/** What follows a backslash: one code point, or a named set. */
export function parseEscape(scanner: Scanner, inClass: boolean): number | NamedSet {
  const number = parseNumber(scanner, inClass);
  if (number !== undefined) {
    if (number > 0x10ffff || (number >= 0xd800 && number <= 0xdfff)) throw new Unsupported();
    return number;
  }
  const property = parseProperty(scanner);
  if (property) return property;
  const control = scanner.match(/c([ -~])/y)?.[1];
  if (control) return control.toUpperCase().charCodeAt(0) ^ 0x40;
  const point = scanner.nextPoint();
  const letter = String.fromCodePoint(point);
  if (!/[\da-zA-Z]/.test(letter)) return point;
  const set = SHORTHANDS.get(letter);
  const meaning = set ? { letter, set } : CONTROLS[letter];
  if (meaning === undefined) throw new Unsupported();
  return meaning;
}

const MAX_NAMED_SETS = 32;

function parsePosixClass(scanner: Scanner): NamedSet {
  const [, caret, name = ""] = scanner.match(/\[:(\^?)([a-z]+):\]/y) ?? [];
  const isCased = name === "upper" || name === "lower";
  const set = POSIX_CLASSES.get(isCased && scanner.flags.has("i") ? "alpha" : name);
  if (!set) throw new Unsupported();
  return caret ? { letter: "^", set: complement(set) } : { letter: ":", set };
}

function parseMember(scanner: Scanner): number | NamedSet {
  if (scanner.sees(/\[([:.=])(?:\\.|[^\]\\])*?\\?\1\]/sy)) return parsePosixClass(scanner);
  return scanner.take("\\") ? parseEscape(scanner, true) : scanner.nextPoint();
}

/** PCRE can lose track of what a negated ASCII class says about wide characters when other classes join it. */
function confusesPcre(named: readonly NamedSet[]): boolean {
  const letters = named.map(({ letter }) => letter).join("");
  return /[DSW^]/.test(letters) && /[pP]|[DSW^].*:/.test(letters);
}

/** What follows an opening bracket. */
export function parseClass(scanner: Scanner): CodePoints {
  // A POSIX class without brackets of its own is an error.
  if (scanner.sees(/([:.=])(?:\\.|[^\]\\])*?\\?\1\]/sy)) throw new Unsupported();
  const negated = scanner.take("^");
  const ranges: Range[] = [];
  const named: NamedSet[] = [];
  do {
    const first = parseMember(scanner);
    if (typeof first !== "number") {
      // Whether this hyphen can begin a range depends on the kind of set before it.
      if (scanner.sees(/--[^\]]/y) || named.push(first) > MAX_NAMED_SETS) throw new Unsupported();
      continue;
    }
    const last = scanner.match(/-(?!\])/y) ? parseMember(scanner) : first;
    if (typeof last !== "number" || last < first) throw new Unsupported();
    ranges.push([first, last]);
  } while (!scanner.take("]"));
  if (confusesPcre(named)) scanner.doubts.add(BEYOND_ASCII);
  const set = union(scanner.literal(merged(ranges)), ...named.map((member) => member.set));
  return negated ? complement(set) : set;
}
