import type { Document } from "mongodb";
import { identityKey } from "../bson/compare.js";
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
  /** An element that the path names by its number, and goes on into, is not a matched one. */
  readonly setsPosition: boolean;
}

/** The server's code for a match whose position lies beyond the projected array. */
const BEYOND_THE_ARRAY = 51_247;

type PathCondition = [path: string, condition: unknown];

function crossingsOf(document: Document, path: string): Crossing[] {
  const steps = path.split(".");
  const crossings: Crossing[] = [];
  let value: unknown = document;
  for (const [depth, step] of steps.entries()) {
    if (!isDocument(value) && !(Array.isArray(value) && isIndex(step))) break;
    value = getField(value as Document, step);
    if (!Array.isArray(value)) continue;
    const namesElement = isIndex(steps[depth + 1] ?? "");
    const byIndex = crossings.length > 0 || namesElement;
    const setsPosition = !namesElement || depth + 2 === steps.length;
    crossings.push({ steps: steps.slice(0, depth + 1), array: value, byIndex, setsPosition });
  }
  return crossings;
}

/**
 * The conditions that can set a position, in the server's normal order. An update tries them in that order and the
 * last one wins, while a projection keeps the order that it is given, and refuses `$expr` and its like.
 */
async function clausesInOrder(reader: Reader, search: Search): Promise<PathCondition[]> {
  const explain = { find: reader.collectionName, ...search };
  const { queryPlanner } = await reader.command({ explain, verbosity: "queryPlanner" });
  const filter = queryPlanner.parsedQuery ?? queryPlanner.winningPlan?.shards?.[0]?.parsedQuery ?? search.filter;
  const isOnWholeArray = (condition: unknown) => isDocument(condition) && ("$not" in condition || "$size" in condition);
  return ((filter.$and ?? [filter]) as Document[])
    .flatMap((clause) => Object.entries(clause))
    .filter(([path, condition]) => !path.startsWith("$") && !isOnWholeArray(condition));
}

/** For each document, the element that a positional projection picks, or else the server's code for why it cannot. */
function project(reader: Reader, documents: Document[], path: string, search: Search) {
  const ask = async (batch: Document[]) => {
    const filter = { $and: [search.filter, { _id: { $in: batch.map(({ _id }) => _id) } }] };
    const projected = await reader.findFew({ ...search, filter, projection: { [`${path}.$`]: 1 } });
    const found = new Map<string, Document>();
    for (const document of projected) found.set(identityKey(document._id), document);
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

/** The first element that meets a condition, found by cutting the array short. */
async function firstMatch(reader: Reader, document: Document, { steps, array }: Crossing, search: Search) {
  let [least, most] = [1, array.length];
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
 * Only a stored document can be projected. In another, it is the first element that meets the deciding condition.
 */
export async function matchedPositions(
  reader: Reader,
  documents: Document[],
  search: Search,
  isStored: boolean,
): Promise<(number | undefined)[]> {
  const clauses = await clausesInOrder(reader, search);
  const inOrder = { ...search, filter: { $and: clauses.map(([path, condition]) => ({ [path]: condition })) } };
  const states = documents.map((document) => ({ document, agreements: [] as ((position: number) => boolean)[] }));
  const outermost = (document: Document, path: string) => crossingsOf(document, path)[0]?.steps.join(".");
  const crossed = documents.flatMap((document) => clauses.flatMap(([on]) => outermost(document, on) ?? []));
  for (const path of new Set(isStored ? crossed : [])) {
    const holders = states.filter(({ document }) => outermost(document, path) === path);
    const held = holders.map(({ document }) => document);
    const picks = await project(reader, held, path, inOrder);
    for (const [index, { document, agreements }] of holders.entries()) {
      const { array } = crossingsOf(document, path)[0] as Crossing;
      const pick = picks[index];
      const key = Array.isArray(pick) ? identityKey(pick[0]) : undefined;
      agreements.push((position) =>
        position < array.length ? identityKey(array[position]) === key : pick === BEYOND_THE_ARRAY,
      );
    }
  }

  async function positionIn({ document, agreements }: (typeof states)[number]): Promise<number | undefined> {
    const agrees = (position: number) => position >= 0 && agreements.every((agreement) => agreement(position));
    for (const [path, condition] of clauses.toReversed()) {
      const crossing = crossingsOf(document, path).at(-1);
      if (!crossing?.setsPosition) continue;
      const position =
        crossing.byIndex || !isStored
          ? await firstMatch(reader, document, crossing, { ...search, filter: { [path]: condition } })
          : crossing.array.findIndex((_, index) => agrees(index));
      if (position < crossing.array.length && agrees(position)) return position;
    }
    return undefined;
  }

  const positions: (number | undefined)[] = [];
  for (const state of states) positions.push(await positionIn(state));
  return positions;
}
