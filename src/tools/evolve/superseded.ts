import { History } from "./history.js";
import type { Plan } from "./plan.js";
import { type AppliedRules, areSame } from "./rules.js";

/**
 * Whether the wanted rules are those of an earlier revision, and not of the latest. The history decides even where the
 * collection was changed by hand since: to record old rules as the latest would lock the newer ones out.
 */
export async function isSuperseded({ reader, wanted, current, next }: Plan): Promise<boolean> {
  // A level or an action that the code leaves open may have been changed since, and so is not compared.
  const isWanted = (rules: AppliedRules) =>
    areSame(rules, {
      validator: next.validator,
      level: wanted.level ?? rules.level,
      action: wanted.action ?? rules.action,
    });
  const recorded = await new History(reader).list();
  const revisions = recorded.filter((revision) => !revision.unconfirmed || areSame(revision, current));
  const latest = revisions.at(-1);
  if (!latest || isWanted(latest)) return false;
  const original = recorded[0]?.replaced;
  return revisions.some(isWanted) || Boolean(original && isWanted(original));
}
