import type { Document } from "mongodb";
import { identityKey } from "../bson/equality.js";
import { getField, isIndex, setField } from "../bson/fields.js";
import { isDocument } from "../bson/type.js";
import { isolatingFaults } from "./evaluation.js";
import { probe } from "./probe.js";
import type { Query, Reader } from "./reader.js";

type Search = Pick<Query, "filter" | "collation" | "let">;

/** An array that a path of the filter leads through. */
interface Crossing {
  readonly steps: string[];
  readonly array: unknown[];
  /** Whether the path names an element by its number, which a projection cannot do. */
  readonly byIndex: boolean;
}

/** The server's code for a match whose position lies beyond the projected array. */
const BEYOND_THE_ARRAY = 51_247;

/** Only conditions that must all hold can give a position. */
function conditionPaths(filter: Document): string[] {
  return Object.entries(filter).flatMap(([name, condition]) => {
    if (!name.startsWith("$")) return [name];
    return (name === "$and" || name === "$or") && Array.isArray(condition) ? condition.flatMap(conditionPaths) : [];
  });
}

function crossingsOf(document: Document, path: string): Crossing[] {
  const steps = path.split(".");
  const crossings: Crossing[] = [];
  let value: unknown = document;
  for (const [depth, step] of steps.entries()) {
    if (!isDocument(value) && !(Array.isArray(value) && isIndex(step))) break;
    value = getField(value as Document, step);
    if (!Array.isArray(value)) continue;
    const byIndex = crossings.length > 0 || isIndex(steps[depth + 1] ?? "");
    crossings.push({ steps: steps.slice(0, depth + 1), array: value, byIndex });
  }
  return crossings;
}

/**
 * The last condition to match an element sets the position. An update tries its conditions in the server's normal
 * order, and a projection in the order given, so the projection must be given the normal one.
 */
async function normalized(reader: Reader, search: Search): Promise<Search> {
  const explain = { find: reader.collectionName, ...search };
  const { queryPlanner } = await reader.command({ explain, verbosity: "queryPlanner" });
  const filter = queryPlanner.parsedQuery ?? queryPlanner.winningPlan?.shards?.[0]?.parsedQuery ?? search.filter;
  // $expr, $text and their like set no position, and are not allowed beside a positional projection.
  const clauses: Document[] = filter.$and ?? [filter];
  const onFields = clauses.filter((clause) => !Object.keys(clause).some((name) => name.startsWith("$")));
  return { ...search, filter: onFields.length > 0 ? { $and: onFields } : {} };
}

/** For each document, the element that a positional projection picks, or else the server's code for why it cannot. */
function project(reader: Reader, documents: Document[], path: string, search: Search) {
  const ask = async (batch: Document[]) => {
    const reply = await reader.command({
      find: reader.collectionName,
      ...search,
      filter: { $and: [search.filter, { _id: { $in: batch.map(({ _id }) => _id) } }] },
      projection: { [`${path}.$`]: 1 },
      batchSize: batch.length,
      singleBatch: true,
    });
    const found = new Map<string, Document>();
    for (const document of reply.cursor.firstBatch) found.set(identityKey(document._id), document);
    return batch.map(({ _id }) => crossingsOf(found.get(identityKey(_id)) ?? {}, path)[0]?.array);
  };
  return isolatingFaults<unknown[] | number | undefined>(documents, ask, (code) => code);
}

function withValueAt(container: unknown, [step, ...rest]: string[], value: unknown): unknown {
  if (step === undefined) return value;
  const copy: Document = Array.isArray(container) ? [...container] : { ...(container as Document) };
  setField(copy, step, withValueAt(getField(copy, step), rest, value));
  return copy;
}

/** The last element that the filter needs in order to match, found by cutting the array short. */
async function lastNeeded(reader: Reader, document: Document, { steps, array }: Crossing, search: Search) {
  let [least, most] = [0, array.length];
  while (least < most) {
    const length = (least + most) >> 1;
    const shortened = withValueAt(document, steps, array.slice(0, length)) as Document;
    const matches = await probe(reader, [shortened], [{ $match: search.filter }, { $count: "n" }], search);
    if (matches.length > 0) most = length;
    else least = length + 1;
  }
  return least - 1;
}

/**
 * The position that `$` stands for in each stored document, if any. The server never tells it, but projects the
 * element at that position from any array. It is the first one that agrees with all the arrays that the filter crosses.
 */
export async function matchedPositions(
  reader: Reader,
  documents: Document[],
  search: Search,
): Promise<(number | undefined)[]> {
  const paths = [...new Set(conditionPaths(search.filter))];
  const states = documents.map((document) => ({
    document,
    crossings: paths.map((path) => crossingsOf(document, path)),
    agreements: [] as ((position: number) => boolean)[],
  }));
  const outermost = states.flatMap(({ crossings }) => crossings.flatMap(([first]) => first?.steps.join(".") ?? []));
  if (outermost.length === 0) return [];
  const inNormalOrder = await normalized(reader, search);
  for (const path of new Set(outermost)) {
    const holders = states.filter(({ document }) => crossingsOf(document, path)[0]?.steps.join(".") === path);
    const held = holders.map(({ document }) => document);
    const picks = await project(reader, held, path, inNormalOrder);
    for (const [index, { document, agreements }] of holders.entries()) {
      const { array } = crossingsOf(document, path)[0] as Crossing;
      const pick = picks[index];
      const key = Array.isArray(pick) ? identityKey(pick[0]) : undefined;
      agreements.push((position) =>
        position < array.length ? identityKey(array[position]) === key : pick === BEYOND_THE_ARRAY,
      );
    }
  }

  const positions: (number | undefined)[] = [];
  for (const { document, crossings, agreements } of states) {
    const agrees = (position: number) => position >= 0 && agreements.every((agreement) => agreement(position));
    const candidates: number[] = [];
    for (const crossing of crossings.flatMap((along) => along.slice(-1))) {
      candidates.push(
        crossing.byIndex
          ? await lastNeeded(reader, document, crossing, search)
          : crossing.array.findIndex((_, position) => agrees(position)),
      );
    }
    positions.push(candidates.find(agrees));
  }
  return positions;
}
