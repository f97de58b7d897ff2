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
