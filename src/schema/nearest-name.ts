const LONGEST_NAME = 64;

/** Insertions, deletions, replacements and swaps of neighbours. */
function editDistance(from: string, to: string): number {
  let beforePrevious: number[] = [];
  let previous = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let row = 1; row <= from.length; row++) {
    const current = [row];
    for (let column = 1; column <= to.length; column++) {
      const replace = (previous[column - 1] as number) + Number(from[row - 1] !== to[column - 1]);
      const isSwap = row > 1 && column > 1 && from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
      const swap = isSwap ? (beforePrevious[column - 2] as number) + 1 : replace;
      current.push(Math.min(replace, swap, (previous[column] as number) + 1, (current[column - 1] as number) + 1));
    }
    [beforePrevious, previous] = [previous, current];
  }
  return previous[to.length] as number;
}

/** The one candidate that matches in another letter case, or within a third of the name's length in edits. */
export function nearestName(name: string, candidates: Iterable<string>): string | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  const lowerCase = name.toLowerCase();
  let fewestEdits = Math.floor(name.length / 3);
  let nearest: string[] = [];
  for (const candidate of new Set(candidates)) {
    if (candidate === name || Math.abs(candidate.length - name.length) > fewestEdits) continue;
    const edits = editDistance(lowerCase, candidate.toLowerCase());
    if (edits < fewestEdits) [fewestEdits, nearest] = [edits, []];
    if (edits === fewestEdits) nearest.push(candidate);
  }
  return nearest.length === 1 ? nearest[0] : undefined;
}
