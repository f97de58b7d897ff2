import { spend } from "../mongo/work/meter.js";

const LONGEST_NAME = 64;

/** Insertions, deletions, replacements and swaps of neighbours. It gives up once they must be more than `most`. */
function editDistance(from: string, to: string, most: number): number {
  let beforePrevious: number[] = [];
  let previous: number[] = [];
  for (let column = 0; column <= to.length; column++) previous.push(column);
  for (let row = 1; row <= from.length; row++) {
    const current = [row];
    for (let column = 1; column <= to.length; column++) {
      const replace = (previous[column - 1] as number) + Number(from[row - 1] !== to[column - 1]);
      const isSwap = row > 1 && column > 1 && from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
      const swap = isSwap ? (beforePrevious[column - 2] as number) + 1 : replace;
      current.push(Math.min(replace, swap, (previous[column] as number) + 1, (current[column - 1] as number) + 1));
    }
    spend(to.length);
    if (Math.min(...current) > most) return Number.POSITIVE_INFINITY;
    beforePrevious = previous;
    previous = current;
  }
  return previous[to.length] as number;
}

function wordsOf(name: string): string[] {
  if (/^[a-z]+$/.test(name)) return [name];
  return name
    .replace(/[a-z](?=[A-Z])/g, "$& ")
    .toLowerCase()
    .split(/[\s_-]+/)
    .filter(Boolean);
}

const NEGATION = /^(?:un|in|im|ir|il|non?|not|dis|de|a)$/;

/** Pairs such as "paid" and "unpaid", "import" and "export", "line1" and "line2" are close, and both are meant. */
function areOtherWords(left: string, right: string, edits: number): boolean {
  const [shorter, longer] = left.length <= right.length ? [left, right] : [right, left];
  if (left.replace(/\D/g, "") !== right.replace(/\D/g, "")) return true;
  if (longer.endsWith(shorter) && NEGATION.test(longer.slice(0, longer.length - shorter.length))) return true;
  if (left.endsWith("ee") !== right.endsWith("ee") && left.slice(0, -2) === right.slice(0, -2)) return true;
  const differsAtStartAlone = longer.endsWith(shorter.slice(2));
  return edits >= 2 && differsAtStartAlone;
}

/** The edits that turn one name into the other, if it may be a slip for it. Words that both have do not count. */
function slipDistance(name: string, given: string[], candidate: string): number | undefined {
  const meant = wordsOf(candidate);
  if (given.join("") === meant.join("")) return name.toLowerCase() === candidate.toLowerCase() ? 0 : 0.5;
  const own = (words: string[], others: string[]) =>
    words.filter((word, index) => given.length !== meant.length || word !== others[index]).join("");
  const [left, right] = [own(given, meant), own(meant, given)];
  const edits = editDistance(left, right, left.length / 3);
  return edits <= left.length / 3 && !areOtherWords(left, right, edits) ? edits : undefined;
}

/** The one candidate that differs only in case or separators, or by a third of a word's length in edits. */
export function nearestName(name: string, candidates: Iterable<string>): string | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  const words = wordsOf(name);
  let fewestEdits = Number.POSITIVE_INFINITY;
  let nearest: string[] = [];
  for (const candidate of new Set(candidates)) {
    spend(5);
    if (candidate === name || Math.abs(candidate.length - name.length) > name.length / 3 + 1) continue;
    const edits = slipDistance(name, words, candidate);
    if (edits === undefined || edits > fewestEdits) continue;
    if (edits < fewestEdits) [fewestEdits, nearest] = [edits, []];
    nearest.push(candidate);
  }
  return nearest.length === 1 ? nearest[0] : undefined;
}
