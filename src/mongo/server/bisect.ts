/** A question about many items at once, which one bad item fails as a whole. */
export interface Bisection<Item, Answer> {
  /** One answer for each item. */
  ask(items: Item[]): Promise<Answer[]>;
  /** Any other error ends the search. */
  isCausedByItem(error: unknown, items: readonly Item[]): boolean | Promise<boolean>;
  /** The answer for an item that fails on its own. */
  answerFor(item: Item, error: unknown): Answer | Promise<Answer>;
}

/** One answer for each item. A batch that fails is halved until each cause stands alone. */
export async function bisect<Item, Answer>(items: readonly Item[], how: Bisection<Item, Answer>): Promise<Answer[]> {
  try {
    return await how.ask([...items]);
  } catch (error) {
    return bisectFailed(items, error, how);
  }
}

/** The same for a batch that has just failed with this error. */
export async function bisectFailed<Item, Answer>(
  items: readonly Item[],
  error: unknown,
  how: Bisection<Item, Answer>,
): Promise<Answer[]> {
  if (items.length === 0 || !(await how.isCausedByItem(error, items))) throw error;
  if (items.length === 1) return [await how.answerFor(items[0] as Item, error)];
  const half = items.length >> 1;
  const first = await bisect(items.slice(0, half), how);
  const second = await bisect(items.slice(half), how);
  return [...first, ...second];
}
