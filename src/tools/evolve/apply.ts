import type { Document } from "mongodb";
import { count } from "../../messages/wording/phrases.js";
import { decrypts } from "../../mongo/server/auto-encryption.js";
import { readCollectionRules } from "../../mongo/server/collection-rules.js";
import { getMajorityConcern } from "../../mongo/server/job-options.js";
import { missingPrivilege } from "../../mongo/server/privileges.js";
import { isLostConnection } from "../../mongo/server/server-error.js";
import { locateRefusedPattern } from "../../schema/for-server.js";
import type { ApplyOutcome, ApplyPlan } from "./apply-result.js";
import { History } from "./history.js";
import { type Auditor, auditPlan, obstacleTo, type Plan } from "./plan.js";
import { areSame, asOptions, hasValidator } from "./rules.js";

export function summaryOf({ reader, next, mismatch, diff, findings, audit }: Plan, outcome: ApplyOutcome): ApplyPlan {
  const { level, action } = next;
  const enforced = hasValidator(next) && level !== "off" && action !== "warn";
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

/** If one collection is held back, none is changed. */
export function outcomesOf(
  plans: readonly Plan[],
  { force, dryRun }: { force?: boolean; dryRun?: boolean },
): ApplyOutcome[] {
  const isHeld = (plan: Plan) => obstacleTo(plan, force) !== undefined;
  const isAnyHeld = plans.some(isHeld);
  return plans.map((plan) => {
    if (isHeld(plan)) return "refused";
    if (plan.isUnchanged) return "unchanged";
    if (isAnyHeld) return "skipped";
    return dryRun ? "dry-run" : "applied";
  });
}

/** The options of the `collMod` or the `create` that carries a plan out. */
export function optionsFor({ current, next }: Plan): Document {
  if (current) return asOptions(next);
  // A time series collection takes not even an empty validator.
  return next.options?.timeseries ? next.options : { ...asOptions(next), ...next.options };
}

export const commandFor = (plan: Plan): Document => ({
  [plan.current ? "collMod" : "create"]: plan.reader.collectionName,
  ...optionsFor(plan),
});

/**
 * Queryable Encryption needs two more collections and an index, which `createCollection` makes and the bare command
 * does not. It also knows the fields of a client's `encryptedFieldsMap`.
 */
export const needsCreateCollection = ({ reader, current, next }: Plan): boolean =>
  !current && (next.options?.encryptedFields !== undefined || decrypts(reader.db));

async function send(plan: Plan): Promise<void> {
  const { reader } = plan;
  // With no write concern, the server's default applies, which waits for a majority with no limit.
  const majority = getMajorityConcern(reader.db);
  if (needsCreateCollection(plan)) {
    const options = reader.forDriver(optionsFor(plan));
    await reader.db.createCollection(reader.collectionName, { ...options, writeConcern: majority });
    return;
  }
  const command = { ...commandFor(plan), ...(majority.wtimeout && { writeConcern: majority }) };
  const { writeConcernError } = await reader.db.command(reader.forDriver(command));
  if (writeConcernError) throw Object.assign(new Error(writeConcernError.errmsg), { name: "WriteConcernError" });
}

/** The server has no conditional `collMod`. So the window for another's change is from this read to the command. */
export async function checkStillCurrent({ reader, current }: Plan): Promise<void> {
  if (!areSame(current, await readCollectionRules(reader)))
    throw new Error(
      `mongo-why: the rules of ${reader.namespace} were changed meanwhile, and are left as they are now; run this again to see them`,
    );
}

/** The command may have reached the server, and its answer is lost or is short of a majority. */
const isUnanswered = (error: unknown) => isLostConnection(error) || /WriteConcern|Timeout/.test((error as Error).name);

export const mayHaveBeenApplied = (namespace: string): string =>
  `the validator of ${namespace} may have been applied; run the same command again`;

export interface ApplyListener {
  /** Called just before a collection's command is sent, and with nothing once it is answered. */
  onSending?(namespace?: string): void;
  onApplied?(plan: Plan): void;
}

async function applyOne(plan: Plan, withHistory: boolean, listener: ApplyListener): Promise<void> {
  const { reader, current, next } = plan;
  const history = withHistory ? new History(reader.db, reader.collectionName) : undefined;
  if (plan.isUnchanged) return void (await history?.settle(current));
  const revision = (await history?.announce(current, next)) ?? 0;
  let isSent = false;
  try {
    await checkStillCurrent(plan);
    listener.onSending?.(reader.namespace);
    isSent = true;
    await send(plan);
  } catch (error) {
    if (isSent && isUnanswered(error))
      throw new Error(`mongo-why: ${(error as Error).message}; ${mayHaveBeenApplied(reader.namespace)}`, {
        cause: error,
      });
    await history?.withdraw(revision).catch(() => {});
    await locateRefusedPattern(reader, next.validator, error).catch(() => {});
    throw error;
  } finally {
    listener.onSending?.();
  }
  listener.onApplied?.(plan);
  await history?.confirm(revision);
}

/** Sets the rules of one collection after another. An error among several says how far it got. */
export async function applyPlans(
  plans: readonly Plan[],
  withHistory: boolean,
  listener: ApplyListener = {},
): Promise<void> {
  const applied = new Set<Plan>();
  const onApplied = (plan: Plan) => {
    applied.add(plan);
    listener.onApplied?.(plan);
  };
  for (const plan of plans) {
    await applyOne(plan, withHistory, { ...listener, onApplied }).catch((error: Error) => {
      const grant = missingPrivilege(error);
      if (grant) error.message += `; ${grant}`;
      const names = (some: readonly Plan[]) => some.map(({ reader }) => reader.namespace).join(", ") || "none";
      const untried = plans.slice(plans.indexOf(plan) + 1).filter(({ isUnchanged }) => !isUnchanged);
      if (plans.length > 1 || applied.size > 0)
        error.message += `. Stopped at ${plan.reader.namespace}. Applied: ${names([...applied])}. Not tried: ${names(untried)}. Once the cause is mended, running it again finishes the rest.`;
      throw error;
    });
  }
}

/**
 * Until `collMod`, a write could still store what the new rules refuse. So a collection whose audit was clean is audited
 * again once they hold. Gives the plan itself where that finds nothing.
 */
export async function auditAgain(plan: Plan, auditor?: Auditor): Promise<Plan> {
  if (!plan.current || plan.audit?.invalid !== 0 || !hasValidator(plan.next)) return plan;
  const audit = await auditPlan(plan, auditor).catch((error: Error) => {
    const message = `the validator of ${plan.reader.namespace} was applied, but its documents could not be counted again`;
    throw new Error(`mongo-why: ${message}, so audit them: ${error.message}`, { cause: error });
  });
  return audit.invalid > 0 ? { ...plan, audit } : plan;
}

export const describeLateInvalid = ({ reader, audit }: Plan): string =>
  `${reader.namespace} has the new validator, but ${count(audit?.invalid ?? 0, "document")} turned invalid after the audit. Run mongo-why repair ${reader.namespace}.`;
