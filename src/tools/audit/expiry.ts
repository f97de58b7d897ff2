import type { Document } from "mongodb";
import { valueAt, valuesAt } from "../../mongo/bson/fields.js";
import { pathText } from "../../mongo/bson/literal.js";
import { typeOf } from "../../mongo/bson/type.js";
import type { TtlIndex } from "../../mongo/server/collection-traits.js";
import type { Reader } from "../../mongo/server/reader.js";
import { zip } from "../../util/lists.js";
import type { FixPlan } from "../fixes/plan.js";
import { findIndexed, type Rewrite } from "./unique-keys.js";

/** The server looks for expired documents once a minute, which leaves nobody the time to notice. */
const AT_ONCE_MS = 60_000;

export const describeIndex = ({ name, path }: TtlIndex): string => `the TTL index ${name} on ${pathText(path)}`;

const isDate = (value: unknown) => typeOf(value) === "date";

/** When the index would delete each document, in milliseconds. Infinity stands for never. */
async function findExpiries(reader: Reader, index: TtlIndex, documents: Document[]): Promise<number[]> {
  const isIndexed = await findIndexed(reader, index, documents);
  return documents.map((document, position) => {
    if (!isIndexed[position]) return Number.POSITIVE_INFINITY;
    // Of several dates, the earliest counts.
    const dates = valuesAt(document, index.path)
      .flatMap(({ value }) => value)
      .filter(isDate);
    const earliest = dates.reduce((least: number, date) => Math.min(least, Number(date)), Number.POSITIVE_INFINITY);
    return earliest + index.seconds * 1000;
  });
}

/** What each plan does under one TTL index. A document that has expired already loses nothing. */
export async function expiryEffects(
  reader: Reader,
  index: TtlIndex,
  plans: readonly Rewrite[],
  now: number,
): Promise<("deletes" | "startsClock" | undefined)[]> {
  const findAll = (side: keyof Rewrite) =>
    findExpiries(
      reader,
      index,
      plans.map((plan) => plan[side]),
    );
  return zip(await findAll("before"), await findAll("after"), (old, next) => {
    if (next >= old || old <= now) return undefined;
    return next <= now + AT_ONCE_MS ? "deletes" : "startsClock";
  });
}

export function holdsDate(value: unknown): boolean {
  const type = typeOf(value);
  return type === "object" || type === "array" ? Object.values(value as Document).some(holdsDate) : type === "date";
}

export const writesDate = ({ fixes, after }: FixPlan): boolean =>
  fixes.some(({ value, to }) => holdsDate(to ? valueAt(after, to) : value));
