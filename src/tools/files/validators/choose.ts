import { listWithin, quoted } from "../../../mongo/bson/literal.js";
import { nearestName } from "../../../schema/nearest-name.js";
import { labelOf } from "../text.js";
import { UserError } from "../user-error.js";
import type { Candidate } from "./candidate.js";

/** A candidate with the name that selects it, and no other. */
export interface Named extends Candidate {
  readonly name: string;
  /** The file gives it that name, and we did not make one up. */
  readonly hasOwnName: boolean;
}

/** A name that is cut short could not be chosen. */
const LONGEST_NAME = 400;

const answersTo = ({ names, collection }: Candidate, name: string) => names.includes(name) || collection === name;

/** Where a name is shared or missing, the line tells them apart: `orders:12`, or `line:12`. */
export function withNames(candidates: readonly Candidate[]): Named[] {
  const uses = new Map<string | undefined, number>();
  for (const { names, collection } of candidates.filter(({ isHidden }) => !isHidden))
    for (const name of new Set([...names, collection])) uses.set(name, (uses.get(name) ?? 0) + 1);
  const taken = new Map<string, number>();
  return candidates.map((candidate) => {
    const { names, line, isHidden } = candidate;
    const own = isHidden ? names[0] : names.find((name) => uses.get(name) === 1);
    if (own !== undefined) return { ...candidate, name: own, hasOwnName: true };
    const place = line === undefined ? (names[0] ?? "validator") : `${names[0] ?? "line"}:${line}`;
    const count = (taken.get(place) ?? 0) + 1;
    taken.set(place, count);
    const name = count === 1 && !uses.has(place) ? place : `${place}:${count}`;
    return { ...candidate, name, hasOwnName: false, names: [...names, name] };
  });
}

/** The first of some choices that holds anything, or else an empty list. */
export const pickFirstFilled = <Item>(...choices: Item[][]): Item[] => choices.find((list) => list.length > 0) ?? [];

export const listed = (names: readonly string[]): string =>
  listWithin(names, 400, (name) => quoted(name, LONGEST_NAME));

/** `FILE#NAME`, as it can be typed. A lone `-` would make it an option. */
export const selecting = (path: string, name = "NAME"): string => `${path === "-" ? "/dev/stdin" : path}#${name}`;

export const severalIn = (path: string, among: readonly { name: string }[]): UserError =>
  new UserError(
    `${labelOf(path)}: holds several validators: ${listed(among.map(({ name }) => name))}; choose one with ${selecting(path)}`,
  );

/** Those that `FILE#NAME` means. There is at least one. */
export function selected(candidates: readonly Named[], path: string, selector: string): Named[] {
  const offered = candidates.filter(({ isHidden }) => !isHidden);
  const chosen = pickFirstFilled(
    offered.filter((one) => answersTo(one, selector)),
    candidates.filter((one) => answersTo(one, selector)),
    offered.filter(({ database }) => database === selector),
  );
  if (chosen.length > 0) return chosen;
  const meant = nearestName(
    selector,
    candidates.flatMap(({ names }) => names),
  );
  const lack = `${labelOf(path)}: has no validator named ${quoted(selector)}`;
  if (meant) throw new UserError(`${lack}; did you mean ${quoted(meant, LONGEST_NAME)}?`);
  const hasNames = offered.length > 1 || offered[0]?.hasOwnName;
  throw new UserError(hasNames ? `${lack}; it has ${listed(offered.map(({ name }) => name))}` : lack);
}

/** Those for the command's `DB.COLLECTION`, or else all of them. */
export function meantFor(offered: Named[], namespace = ""): Named[] {
  const collection = namespace.slice(namespace.indexOf(".") + 1);
  const choices = [namespace, collection].map((name) => offered.filter((one) => answersTo(one, name)));
  return pickFirstFilled(...choices, offered);
}
