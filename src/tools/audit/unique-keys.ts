import type { Document } from "mongodb";
import { identityKey, listTexts, orderKey } from "../../mongo/bson/compare.js";
import { isIndex, type Steps, valueAt } from "../../mongo/bson/fields.js";
import { rankTexts } from "../../mongo/server/collation-ranks.js";
import type { TtlIndex, UniqueIndex } from "../../mongo/server/collection-traits.js";
import { matchEach } from "../../mongo/server/probe.js";
import { LOG_PADDING } from "../../mongo/server/quiet-log.js";
import type { Reader } from "../../mongo/server/reader.js";

/** A document as it is stored, and as it would be written. */
export interface Rewrite {
  readonly before: Document;
  readonly after: Document;
}

export const refusedByIndex = (name: string): string => `the unique index ${name} refuses the new value`;

const SIMPLE = { locale: "simple" };

/** For each document, whether the index holds it. A partial index has no entry for one outside its filter. */
export async function findIndexed(
  reader: Reader,
  { filter, collation = SIMPLE }: TtlIndex | UniqueIndex,
  documents: Document[],
): Promise<boolean[]> {
  const [held] = filter ? await matchEach(reader, documents, [filter], { collation }) : [];
  return documents.map((_, position) => !held || held.has(position));
}

/** One entry of an index: a value for each of its paths. */
type Key = readonly unknown[];

/** How far one path of an index has been followed. */
interface Reached {
  readonly value: unknown;
  readonly rest: Steps;
  /** An array that is itself an item is one value. */
  readonly isItem?: boolean;
}

/** Follows a path up to its end, or to an array whose items it is about. */
function follow(reached: Reached): Reached {
  const { value, rest } = reached;
  const [step] = rest;
  if (step === undefined || (Array.isArray(value) && !isIndex(step))) return reached;
  return follow({ value: valueAt(value, [step]), rest: rest.slice(1) });
}

/** The paths that go through one array take the same item of it. `undefined` stands for a missing field. */
function expand(started: readonly Reached[]): Key[] {
  const paths = started.map(follow);
  const array = paths.find(({ value, isItem }) => Array.isArray(value) && value.length > 0 && !isItem)?.value;
  if (!Array.isArray(array)) return [paths.map(({ value, rest }) => (rest.length === 0 ? value : undefined))];
  return array.flatMap((item) =>
    expand(paths.map((path) => (path.value === array ? { value: item, rest: path.rest, isItem: true } : path))),
  );
}

/** An array gives an entry for each item, and a missing field counts as null. */
function listKeys(document: Document, { paths, isSparse }: UniqueIndex): Key[] {
  return expand(paths.map((path) => ({ value: document, rest: path.split(".") })))
    .filter((key) => !isSparse || key.some((value) => value !== undefined))
    .map((key) => key.map((value) => value ?? null));
}

/** One unique index, as it would be after the rewrites so far. */
class SimulatedIndex {
  /** The entries that those have added, and the ones that they have given up. */
  readonly #added = new Set<string>();
  readonly #freed = new Set<string>();

  constructor(
    private readonly reader: Reader,
    readonly index: UniqueIndex,
  ) {}

  async #findKeys(documents: Document[]): Promise<Key[][]> {
    const isIndexed = await findIndexed(this.reader, this.index, documents);
    return documents.map((document, at) => (isIndexed[at] ? listKeys(document, this.index) : []));
  }

  async #findHolders(keys: readonly Key[]): Promise<Document[]> {
    if (keys.length === 0) return [];
    const { paths, filter, collation = SIMPLE } = this.index;
    const $or = keys.map((key) => Object.fromEntries(paths.map((path, at) => [path, { $eq: key[at] }])));
    const projection = Object.fromEntries(paths.map((path) => [path.split(".")[0], 1]));
    const query = { $comment: LOG_PADDING, $and: [{ $or }, filter ?? {}] };
    return this.reader.findFew({ filter: query, projection, collation });
  }

  /** Reads what the batch needs, and gives a judge for each of its rewrites, to be asked in their order. */
  async prepare(rewrites: readonly Rewrite[]) {
    const before = await this.#findKeys(rewrites.map((rewrite) => rewrite.before));
    const after = await this.#findKeys(rewrites.map((rewrite) => rewrite.after));
    const added = after.map((keys, at) => without(keys, before[at] ?? []));
    const holders = await this.#findHolders(added.flat());
    const stored = holders.flatMap((holder) => listKeys(holder, this.index).map((key) => ({ key, id: holder._id })));

    const texts = [...new Set(listTexts([added, stored.map(({ key }) => key)]))];
    const { collation } = this.index;
    const ranks = collation && texts.length > 0 ? await rankTexts(this.reader, texts, collation) : undefined;
    const asCompared = (key: Key) => orderKey(key, ranks && ((text) => ranks.get(text) ?? -1));
    const storedByKey = new Map(stored.map((entry) => [asCompared(entry.key), entry]));
    const addedInBatch = new Set<string>();

    const isTaken = (key: Key, ownId: unknown) => {
      if (addedInBatch.has(asCompared(key)) || this.#added.has(orderKey(key))) return true;
      const holder = storedByKey.get(asCompared(key));
      return (
        holder !== undefined && !this.#freed.has(orderKey(holder.key)) && identityKey(holder.id) !== identityKey(ownId)
      );
    };
    return rewrites.map((rewrite, at) => ({
      isRefused: () => (added[at] ?? []).some((key) => isTaken(key, rewrite.before._id)),
      accept: () => {
        for (const key of without(before[at] ?? [], after[at] ?? [])) {
          this.#freed.add(orderKey(key));
          this.#added.delete(orderKey(key));
        }
        for (const key of added[at] ?? []) {
          addedInBatch.add(asCompared(key));
          this.#added.add(orderKey(key));
        }
      },
    }));
  }
}

function without(keys: readonly Key[], others: readonly Key[]): Key[] {
  const unwanted = new Set(others.map((key) => orderKey(key)));
  return keys.filter((key) => !unwanted.has(orderKey(key)));
}

/** Foresees which writes the unique indexes will refuse, for a run that writes nothing. */
export class UniqueKeys {
  readonly #indexes: readonly SimulatedIndex[];

  constructor(reader: Reader, indexes: readonly UniqueIndex[]) {
    this.#indexes = indexes.map((index) => new SimulatedIndex(reader, index));
  }

  /** For each rewrite, why it would be refused, if it would. The others count as made from then on. */
  async foresee(rewrites: readonly Rewrite[]): Promise<(string | undefined)[]> {
    const prepared = [];
    for (const simulated of this.#indexes)
      prepared.push({ name: simulated.index.name, judges: await simulated.prepare(rewrites) });

    const reasons: (string | undefined)[] = [];
    for (const at of rewrites.keys()) {
      const refusing = prepared.find(({ judges }) => judges[at]?.isRefused());
      if (!refusing) for (const { judges } of prepared) judges[at]?.accept();
      reasons.push(refusing && refusedByIndex(refusing.name));
    }
    return reasons;
  }
}
