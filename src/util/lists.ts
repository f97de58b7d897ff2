/** `Map.groupBy`, which Node 20 lacks. */
export function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** Combines the items that stand at the same position in two lists of one length. */
export function zip<Left, Right, Result>(
  lefts: readonly Left[],
  rights: readonly Right[],
  combine: (left: Left, right: Right) => Result,
): Result[] {
  return lefts.map((left, position) => combine(left, rights[position] as Right));
}

/** Splits items, in their order, into batches of at most `mostBytes`. A larger item gets a batch of its own. */
export function batchesWithin<Item>(
  items: readonly Item[],
  mostBytes: number,
  sizeOf: (item: Item) => number,
): Item[][] {
  if (items.length === 1) return [[...items]];
  const batches: Item[][] = [];
  let bytes = Number.POSITIVE_INFINITY;
  for (const item of items) {
    const size = sizeOf(item);
    if (bytes + size > mostBytes) {
      batches.push([]);
      bytes = 0;
    }
    batches.at(-1)?.push(item);
    bytes += size;
  }
  return batches;
}
