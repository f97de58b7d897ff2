import { createHash } from "node:crypto";
import type { Document } from "mongodb";
import { getField } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { serialize } from "../../mongo/bson/versions.js";
import { type Mark, type Path, type ValueChange, valueAtPath } from "./entry.js";

// An application pushes, pulls and sorts, so a position does not say which item was changed. An item is known by its
// `_id`, or else by the fields that the repair left alone, where those told it from its neighbours. Any other item is
// known by its position, for only as long as its array has at most grown at the end.

function digestOf(value: unknown): string {
  const bytes = serialize({ value }, { ignoreUndefined: false });
  return createHash("sha256").update(bytes).digest("base64url").slice(0, 22);
}

function digestOfFields(item: unknown, names: readonly string[]): string | undefined {
  const values = isDocument(item) ? names.map((name) => getField(item, name)) : [undefined];
  return values.includes(undefined) ? undefined : digestOf(values);
}

/** Finds items by their fields, and goes through each array once for each list of names. */
class ItemFinder {
  readonly #known = new Map<unknown[], Map<string, (string | undefined)[]>>();

  /** The position of the one item that has these fields, or -1 where there are none or several. */
  onlyPosition(items: unknown[], by: readonly string[], digest: string): number {
    const byNames = this.#known.get(items) ?? new Map<string, (string | undefined)[]>();
    const names = JSON.stringify(by);
    const digests = byNames.get(names) ?? items.map((item) => digestOfFields(item, by));
    this.#known.set(items, byNames.set(names, digests));
    const position = digests.indexOf(digest);
    return position === digests.lastIndexOf(digest) ? position : -1;
  }
}

const keyOf = (path: Path) => JSON.stringify(path);

/** Each item that a change is in, with the names of its fields that change. */
function changedItems(changes: readonly ValueChange[]): { path: Path; changed: Set<unknown> }[] {
  const items = new Map<string, { path: Path; changed: Set<unknown> }>();
  for (const { path } of changes) {
    for (const [depth, step] of path.entries()) {
      if (typeof step !== "number") continue;
      const own = path.slice(0, depth + 1);
      const item = items.get(keyOf(own)) ?? { path: own, changed: new Set() };
      items.set(keyOf(own), item);
      item.changed.add(path[depth + 1]);
    }
  }
  return [...items.values()];
}

/** The marks for the changes that lead to `after`. */
export function marksOf(after: Document, changes: readonly ValueChange[]): Mark[] | undefined {
  const finder = new ItemFinder();
  const marks = new Map<string, Mark>();
  for (const { path, changed } of changedItems(changes)) {
    const arrayPath = path.slice(0, -1);
    const items = valueAtPath(after, arrayPath) as unknown[];
    const item = items[path.at(-1) as number];
    const kept =
      isDocument(item) && !changed.has(undefined) ? Object.keys(item).filter((name) => !changed.has(name)) : [];
    const tells = (by: string[]) =>
      by.length > 0 && finder.onlyPosition(items, by, digestOfFields(item, by) as string) >= 0;
    const by = [kept.filter((name) => name === "_id"), kept].find(tells);
    if (by) marks.set(keyOf(path), { path, by, digest: digestOfFields(item, by) as string });
    else if (!marks.has(keyOf(arrayPath)))
      marks.set(keyOf(arrayPath), { path: arrayPath, length: items.length, digest: digestOf(items) });
  }
  return marks.size > 0 ? [...marks.values()] : undefined;
}

/** The changes, at the places where their items are now. `undefined` where one of those cannot be found for sure. */
export function relocated(
  document: Document,
  changes: readonly ValueChange[],
  marks: readonly Mark[],
): ValueChange[] | undefined {
  const finder = new ItemFinder();
  const ofItems = new Map(marks.filter(({ by }) => by).map((mark) => [keyOf(mark.path), mark]));
  const ofArrays = new Map(marks.filter(({ by }) => !by).map((mark) => [keyOf(mark.path), mark]));
  const unchanged = new Set<Mark>();

  function positionNow(items: unknown, path: Path): number {
    const mark = ofItems.get(keyOf(path)) ?? ofArrays.get(keyOf(path.slice(0, -1)));
    if (!mark || !Array.isArray(items)) return -1;
    if (mark.by) return finder.onlyPosition(items, mark.by, mark.digest);
    if (!unchanged.has(mark) && digestOf(items.slice(0, mark.length)) !== mark.digest) return -1;
    unchanged.add(mark);
    return path.at(-1) as number;
  }

  const moved: ValueChange[] = [];
  for (const change of changes) {
    const path: (string | number)[] = [];
    for (const [depth, step] of change.path.entries()) {
      const now =
        typeof step === "number" ? positionNow(valueAtPath(document, path), change.path.slice(0, depth + 1)) : step;
      if (now === -1) return undefined;
      path.push(now);
    }
    moved.push({ ...change, path });
  }
  return moved;
}
