import { createHash } from "node:crypto";
import type { Document } from "mongodb";
import { getField } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { serialize } from "../../mongo/bson/versions.js";
import { getValue, type ItemMark, type JournalEntry, type Path, type ValueChange } from "./entry.js";

// An application pushes, pulls and sorts, so a position does not say which item was changed. An item is known by its
// `_id`, or else by the fields that the repair left alone, where those told it from its neighbours. Any other item is
// known by its position, for only as long as its array has at most grown at the end.

function hashValue(value: unknown): string {
  const bytes = serialize({ value }, { ignoreUndefined: false });
  return createHash("sha256").update(bytes).digest("base64url").slice(0, 22);
}

/** Gives `undefined` for an item that lacks one of the fields. */
function hashFields(item: unknown, names: readonly string[]): string | undefined {
  if (!isDocument(item)) return undefined;
  const values = names.map((name) => getField(item, name));
  return values.includes(undefined) ? undefined : hashValue(values);
}

/** Finds items by the hash of their fields. It hashes an array only once for each list of names. */
class ItemFinder {
  readonly #digests = new Map<unknown[], Map<string, (string | undefined)[]>>();

  /** The position of the one item that has these fields, or -1 where there are none or several. */
  findPosition(items: unknown[], by: readonly string[], digest: string): number {
    const byNames = this.#digests.get(items) ?? new Map<string, (string | undefined)[]>();
    const names = JSON.stringify(by);
    const digests = byNames.get(names) ?? items.map((item) => hashFields(item, by));
    this.#digests.set(items, byNames.set(names, digests));
    const position = digests.indexOf(digest);
    return position === digests.lastIndexOf(digest) ? position : -1;
  }
}

const encodePath = (path: Path) => JSON.stringify(path);

/** Each item that a change is in, with the names of its fields that change. `undefined` stands for the whole item. */
function listChangedItems(changes: readonly ValueChange[]): { path: Path; changedNames: Set<unknown> }[] {
  const items = new Map<string, { path: Path; changedNames: Set<unknown> }>();
  for (const { path } of changes) {
    for (const [depth, step] of path.entries()) {
      if (typeof step !== "number") continue;
      const itemPath = path.slice(0, depth + 1);
      const item = items.get(encodePath(itemPath)) ?? { path: itemPath, changedNames: new Set() };
      items.set(encodePath(itemPath), item);
      item.changedNames.add(path[depth + 1]);
    }
  }
  return [...items.values()];
}

/** Marks an item by its `_id` or by all its unchanged fields, if those tell it from its neighbours. */
function markItem(items: unknown[], path: Path, changedNames: Set<unknown>, finder: ItemFinder): ItemMark | undefined {
  const item = items[Number(path.at(-1))];
  if (!isDocument(item) || changedNames.has(undefined)) return undefined;
  const unchangedNames = Object.keys(item).filter((name) => !changedNames.has(name));
  for (const by of [unchangedNames.filter((name) => name === "_id"), unchangedNames]) {
    const digest = by.length > 0 ? hashFields(item, by) : undefined;
    if (digest && finder.findPosition(items, by, digest) >= 0) return { path, by, digest };
  }
  return undefined;
}

/** The marks for the changes that lead to `after`. */
export function createMarks(after: Document, changes: readonly ValueChange[]): ItemMark[] | undefined {
  const finder = new ItemFinder();
  const marks = new Map<string, ItemMark>();
  for (const { path, changedNames } of listChangedItems(changes)) {
    const arrayPath = path.slice(0, -1);
    const items = getValue(after, arrayPath) as unknown[];
    const itemMark = markItem(items, path, changedNames, finder);
    if (itemMark) marks.set(encodePath(path), itemMark);
    else if (!marks.has(encodePath(arrayPath)))
      marks.set(encodePath(arrayPath), { path: arrayPath, length: items.length, digest: hashValue(items) });
  }
  return marks.size > 0 ? [...marks.values()] : undefined;
}

/** An entry's changes, with the positions that their items have now. `undefined` if an item cannot be found for sure. */
export function relocateChanges(
  document: Document,
  { changes, marks }: JournalEntry,
): readonly ValueChange[] | undefined {
  if (!marks) return changes;
  const finder = new ItemFinder();
  const itemMarks = new Map(marks.filter(({ by }) => by).map((mark) => [encodePath(mark.path), mark]));
  const arrayMarks = new Map(marks.filter(({ by }) => !by).map((mark) => [encodePath(mark.path), mark]));
  const verifiedMarks = new Set<ItemMark>();

  function findItem(items: unknown, oldPath: Path): number {
    const mark = itemMarks.get(encodePath(oldPath)) ?? arrayMarks.get(encodePath(oldPath.slice(0, -1)));
    if (!mark || !Array.isArray(items)) return -1;
    if (mark.by) return finder.findPosition(items, mark.by, mark.digest);
    if (!verifiedMarks.has(mark) && hashValue(items.slice(0, mark.length)) !== mark.digest) return -1;
    verifiedMarks.add(mark);
    return Number(oldPath.at(-1));
  }

  const relocated: ValueChange[] = [];
  for (const change of changes) {
    const path: (string | number)[] = [];
    for (const [depth, oldStep] of change.path.entries()) {
      const step =
        typeof oldStep === "number" ? findItem(getValue(document, path), change.path.slice(0, depth + 1)) : oldStep;
      if (step === -1) return undefined;
      path.push(step);
    }
    relocated.push({ ...change, path });
  }
  return relocated;
}
