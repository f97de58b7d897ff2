import { resolve } from "node:path";
import type { ScriptWrite } from "./documents/located.js";

/** A validator, as far as choosing one needs it. */
export interface CheckTarget {
  /** The file that holds it, unless a server does. */
  readonly path?: string;
  readonly database?: string;
  readonly databaseKey?: string;
  readonly collection?: string;
  /** It was not named by itself, so it is for its own collection alone. */
  readonly isOfFolder?: boolean;
}

export type Choice =
  | { readonly kind: "found"; readonly target: CheckTarget; readonly isOwn: boolean }
  | { readonly kind: "none"; readonly name: string }
  | { readonly kind: "unknown"; readonly problem: string };

interface Script {
  readonly path: string;
  /** The collections that it inserts into. */
  readonly filled: readonly string[];
}

/** The validator that one write of a script meets. */
export function getTarget(
  { database, databaseKey, collection }: ScriptWrite,
  targets: readonly CheckTarget[],
  script: Script,
): Choice {
  const isOwn = ({ path }: CheckTarget) => path !== undefined && resolve(path) === resolve(script.path);
  const found = (target: CheckTarget): Choice => ({ kind: "found", target, isOwn: isOwn(target) });
  const lone = targets.length === 1 && !targets.some((one) => isOwn(one) || one.isOfFolder) ? targets[0] : undefined;
  // Whoever names one validator for a script that fills one collection means the two to meet.
  const isMeant = script.filled.length === 1 && script.filled[0] === collection;
  if (lone && (lone.collection === undefined || isMeant)) return found(lone);
  if (collection === undefined) return { kind: "unknown", problem: "only running would tell this insert's collection" };

  const named = targets.filter((target) => target.collection === collection);
  const isElsewhere = (target: CheckTarget) =>
    database !== undefined && target.database !== undefined && target.database !== database;
  const possible = named.filter((target) => !isElsewhere(target));
  const sure = possible.filter((target) => isOwn(target) && target.databaseKey === databaseKey);
  const [first, second] = sure.length > 0 ? sure : possible;
  if (second)
    return { kind: "unknown", problem: `${collection} has several validators; choose one with --schema FILE#NAME` };
  if (first) return found(first);
  if (targets.some((target) => target.collection === undefined))
    return { kind: "unknown", problem: `only running would tell whether ${collection} gets one of the validators` };
  return { kind: "none", name: named.length > 0 ? `${database}.${collection}` : collection };
}
