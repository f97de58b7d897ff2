import { count } from "../../messages/wording/phrases.js";
import { missingPrivilege } from "../../mongo/server/privileges.js";
import type { ApplyPlan } from "./apply-result.js";
import { type ApplySettings, type Decision, decide, skipChange } from "./decide.js";
import { History } from "./history.js";
import { type Auditor, auditPlan, type Plan } from "./plan.js";
import { areSame, hasValidator, NO_RULES } from "./rules.js";
import { createConflictError, isOutdated, type SendListener, setRules, setRulesWithHistory } from "./set-rules.js";

// The flow that the command and the library share. They differ only in how they report it.

export interface ApplyListener extends SendListener {
  /** Called before anything is changed, and again where another process or a write has overturned a decision. */
  onDecided(decision: Decision): void;
  /** Called once nothing holds the changes back, in a dry run too. */
  beforeChanges?(decisions: readonly Decision[]): Promise<void>;
  onLateInvalid(decision: Decision): void;
}

export function summarize(decision: Decision): ApplyPlan {
  const { reader, outcome, current = NO_RULES, next, mismatch, diff, findings, audit } = decision;
  const rules = outcome === "superseded" ? current : next;
  const { level, action } = rules;
  const enforced = hasValidator(rules) && level !== "off" && action !== "warn";
  return {
    namespace: reader.namespace,
    outcome,
    level,
    action,
    enforced,
    ...(mismatch && { mismatch }),
    ...diff,
    findings,
    ...audit,
  };
}

const isRefused = ({ outcome }: Decision) => outcome === "refused";
const isChange = ({ outcome }: Decision) => outcome === "applied";

/** Decides again after someone else has changed the collection. Rules that they chose are never overwritten. */
async function decideAgain(outdated: Decision, settings: ApplySettings): Promise<Decision> {
  const decision = await decide(outdated.reader.db, outdated.wanted, settings);
  const wasCreatedByWrite = !outdated.current && areSame(decision.current, NO_RULES);
  if (!decision.isUnchanged && decision.outcome !== "superseded" && !wasCreatedByWrite)
    throw createConflictError(outdated);
  return decision;
}

async function applyOne(decision: Decision, settings: ApplySettings, listener: ApplyListener): Promise<Decision> {
  if (!isChange(decision)) {
    if (settings.history) await new History(decision.reader).settle();
    return decision;
  }
  const set = settings.history ? setRulesWithHistory : setRules;
  if (await set(decision, listener)) return decision;
  const revised = await decideAgain(decision, settings);
  listener.onDecided(revised);
  return applyOne(revised, settings, listener);
}

function listNamespaces(plans: readonly Plan[]): string {
  return plans.map(({ reader }) => reader.namespace).join(", ") || "none";
}

/** Sets the rules of one collection after another. An error among several says how far it got. */
async function applyEach(decisions: Decision[], settings: ApplySettings, listener: ApplyListener): Promise<Decision[]> {
  const applied: Plan[] = [];
  const onApplied = (plan: Plan) => {
    applied.push(plan);
    listener.onApplied?.(plan);
  };
  const results: Decision[] = [];
  for (const [index, decision] of decisions.entries()) {
    const rest = decisions.slice(index + 1);
    const result = await applyOne(decision, settings, { ...listener, onApplied }).catch((error: Error) => {
      const grant = missingPrivilege(error);
      if (grant) error.message += `; ${grant}`;
      if (decisions.length > 1 || applied.length > 0)
        error.message += `. Stopped at ${decision.reader.namespace}. Applied: ${listNamespaces(applied)}. Not tried: ${listNamespaces(rest.filter(isChange))}. Once the cause is mended, running it again finishes the rest.`;
      throw error;
    });
    results.push(result);
    if (isRefused(result)) return [...results, ...rest.map(skipChange)];
  }
  return results;
}

/**
 * Until `collMod`, a write could still store what the new rules refuse. So a collection whose audit was clean is audited
 * again once they hold. Gives the decision itself where that finds nothing.
 */
async function auditAgain(decision: Decision, auditor?: Auditor): Promise<Decision> {
  const { reader, current, next } = decision;
  if (!isChange(decision) || !current || decision.audit?.invalid !== 0 || !hasValidator(next)) return decision;
  const audit = await auditPlan(decision, auditor).catch((error: Error) => {
    const message = `the validator of ${reader.namespace} was applied, but its documents could not be counted again`;
    throw new Error(`mongo-why: ${message}, so audit them: ${error.message}`, { cause: error });
  });
  return audit.invalid > 0 ? { ...decision, audit } : decision;
}

export const describeLateInvalid = ({ reader, audit }: Plan): string =>
  `${reader.namespace} has the new validator, but ${count(audit?.invalid ?? 0, "document")} turned invalid after the audit. Run mongo-why repair ${reader.namespace}.`;

/** Carries out what was decided for each collection, and gives what became of it. If one is held back, none is changed. */
export async function applyDecisions(
  decided: readonly Decision[],
  settings: ApplySettings,
  listener: ApplyListener,
): Promise<Decision[]> {
  // The audits may have taken long. A conflict in any collection is best found before the first is changed.
  let decisions: Decision[] = [];
  for (const decision of decided) {
    const isStale = (isChange(decision) || isRefused(decision)) && (await isOutdated(decision));
    decisions.push(isStale ? await decideAgain(decision, settings) : decision);
  }
  const isHeldBack = decisions.some(isRefused);
  if (isHeldBack) decisions = decisions.map(skipChange);
  for (const decision of decisions) listener.onDecided(decision);
  if (settings.check || isHeldBack) return decisions;
  await listener.beforeChanges?.(decisions);
  if (settings.dryRun) return decisions;

  const results: Decision[] = [];
  for (const result of await applyEach(decisions, settings, listener)) {
    const audited = await auditAgain(result, settings.auditor);
    if (audited !== result) listener.onLateInvalid(audited);
    results.push(audited);
  }
  return results;
}
