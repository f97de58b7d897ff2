/** Combines the items that stand at the same position in two lists of one length. */
export function zip<Left, Right, Result>(
  lefts: readonly Left[],
  rights: readonly Right[],
  combine: (left: Left, right: Right) => Result,
): Result[] {
  return lefts.map((left, position) => combine(left, rights[position] as Right));
}
