// Merges the orders in which documents have their fields into one.

const MOST_PREDECESSORS = 64;

/** Where a field stands in the objects that have it. */
export class Position {
  /** How often each field stands right before it. Of too many, the first by name are kept, whichever came first. */
  readonly predecessors = new Map<string, number>();
  #lastByName = "";
  seen = 0;
  sumOfIndexes = 0;

  add(index: number, previous: string | undefined): void {
    this.seen++;
    this.sumOfIndexes += index;
    if (previous === undefined) return;
    const count = this.predecessors.get(previous);
    if (count !== undefined) this.predecessors.set(previous, count + 1);
    else if (this.predecessors.size < MOST_PREDECESSORS || previous < this.#lastByName) this.#addPredecessor(previous);
  }

  #addPredecessor(name: string): void {
    if (this.predecessors.size >= MOST_PREDECESSORS) this.predecessors.delete(this.#lastByName);
    this.predecessors.set(name, 1);
    this.#lastByName = [...this.predecessors.keys()].sort().at(-1) ?? name;
  }
}

interface Waiting<Field> {
  readonly name: string;
  readonly field: Field;
  readonly meanIndex: number;
  readonly seen: number;
  /** How often it follows a field that has no place yet. */
  blocked: number;
  readonly followers: [Waiting<Field>, number][];
}

/** Each field comes after those that it follows in the documents. Where they disagree, the commoner order counts. */
export function orderFields<Field extends { readonly position: Position }>(
  fields: ReadonlyMap<string, Field>,
): [string, Field][] {
  const waiting = [...fields].map(([name, field]): Waiting<Field> => {
    const { seen, sumOfIndexes } = field.position;
    return { name, field, seen, meanIndex: sumOfIndexes / seen, blocked: 0, followers: [] };
  });
  waiting.sort((left, right) => left.meanIndex - right.meanIndex || (left.name < right.name ? -1 : 1));
  const byName = new Map(waiting.map((one) => [one.name, one]));
  for (const one of waiting) {
    for (const [name, count] of one.field.position.predecessors) {
      one.blocked += count;
      byName.get(name)?.followers.push([one, count]);
    }
  }
  const ordered: [string, Field][] = [];
  while (waiting.length > 0) {
    const next = waiting.reduce((best, one) => (one.blocked / one.seen < best.blocked / best.seen ? one : best));
    waiting.splice(waiting.indexOf(next), 1);
    for (const [follower, count] of next.followers) follower.blocked -= count;
    ordered.push([next.name, next.field]);
  }
  return ordered;
}
