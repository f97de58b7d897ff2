import type { Sort } from "mongodb";

type Key = readonly [path: unknown, direction: unknown];

const DIRECTION = /^(?:-?1|(?:a|de)sc(?:ending)?)$/i;

const isMeta = (direction: unknown) => typeof direction === "object" && direction !== null && "$meta" in direction;

function keysOf(sort: Sort): Key[] {
  if (typeof sort === "string") return [[sort, 1]];
  if (sort instanceof Map) return [...sort];
  if (!Array.isArray(sort)) return Object.entries(sort);
  const [first, second] = sort as unknown[];
  if (Array.isArray(first)) return sort as Key[];
  const isPair = sort.length === 2 && (isMeta(second) || DIRECTION.test(String(second)));
  return isPair ? [[first, second]] : sort.map((path) => [path, 1]);
}

/** A sort in any of the driver's forms, as the server takes it. A Map keeps names such as "2" in their place. */
export function sortDocument(sort: Sort | null | undefined): Map<string, unknown> | undefined {
  const keys = new Map<string, unknown>();
  for (const [path, direction] of keysOf(sort ?? {})) {
    const sign = /^[-d]/i.test(String(direction)) ? -1 : 1;
    keys.set(String(path), isMeta(direction) ? direction : sign);
  }
  return keys.size > 0 ? keys : undefined;
}
