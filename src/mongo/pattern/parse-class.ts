import { BEYOND_ASCII, type CodePoints, complement, merged, type Range, union } from "./code-points.js";
import { POSIX_CLASSES } from "./named-sets.js";
import { type NamedSet, parseEscape } from "./parse-escape.js";
import type { Scanner } from "./scanner.js";
import { Unsupported } from "./tree.js";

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
