import { readCollectionRules } from "../../mongo/server/collection-rules.js";
import { isLostConnection } from "../../mongo/server/server-error.js";
import { locateRefusedPattern } from "../../schema/for-server.js";
import { History } from "./history.js";
import type { Plan } from "./plan.js";
import { areSame } from "./rules.js";
import { sendCommand } from "./rules-command.js";

// Sets the rules of one collection, while other processes may be doing the same.

export interface SendListener {
  /** Called just before a collection's command is sent, and with nothing once it is answered. */
  onSending?(namespace?: string): void;
  onApplied?(plan: Plan): void;
}

export function createConflictError({ reader }: Plan): Error {
  const message = `mongo-why: the rules of ${reader.namespace} were changed meanwhile, and are left as they are now; run this again to see them`;
  return Object.assign(new Error(message), { code: "MONGO_WHY_RULES_CHANGED" });
}

export const mayHaveBeenApplied = (namespace: string): string =>
  `the validator of ${namespace} may have been applied; run the same command again`;

/** Whether the collection no longer has the rules that the plan starts from. */
export async function isOutdated({ reader, current }: Plan): Promise<boolean> {
  return !areSame(current, await readCollectionRules(reader));
}

/** The command may have reached the server, and its answer is lost or is short of a majority. */
const isUnanswered = (error: Error) => isLostConnection(error) || /WriteConcern|Timeout/.test(error.name);

/**
 * Gives `false` where the plan is outdated. The server has no conditional `collMod`, so another's change between the
 * check and the command is overwritten. `onNotApplied` is called only where it is certain that nothing was changed.
 */
async function sendIfCurrent(plan: Plan, listener: SendListener, onNotApplied?: () => Promise<void>): Promise<boolean> {
  const { reader, next } = plan;
  if (await isOutdated(plan)) {
    await onNotApplied?.();
    return false;
  }
  listener.onSending?.(reader.namespace);
  try {
    await sendCommand(plan);
  } catch (error) {
    if (error instanceof Error && isUnanswered(error))
      throw new Error(`mongo-why: ${error.message}; ${mayHaveBeenApplied(reader.namespace)}`, { cause: error });
    await onNotApplied?.().catch(() => {});
    // `create` fails where another process, or a write, has just created the collection.
    if (await isOutdated(plan).catch(() => false)) return false;
    await locateRefusedPattern(reader, next.validator, error).catch(() => {});
    throw error;
  } finally {
    listener.onSending?.();
  }
  listener.onApplied?.(plan);
  return true;
}

async function checkNotOverwritten(plan: Plan): Promise<void> {
  if (!areSame(plan.next, await readCollectionRules(plan.reader))) throw createConflictError(plan);
}

/** For a process that stalled for so long that another took its record for abandoned, and withdrew it. */
async function recordAgain(plan: Plan, history: History): Promise<void> {
  for (;;) {
    const last = await history.waitForOthers();
    await checkNotOverwritten(plan);
    if (areSame(last, plan.next)) return;
    const claim = await history.claim(last, last ?? plan.current, plan.next);
    if (await claim?.confirm()) return;
  }
}

/** Carries a plan out. Gives `false`, and changes nothing, where someone else has changed the rules since it was made. */
export async function setRules(plan: Plan, listener: SendListener): Promise<boolean> {
  if (!(await sendIfCurrent(plan, listener))) return false;
  await checkNotOverwritten(plan);
  return true;
}

/** The same, with a record in the history. Processes that keep one change a collection one after another. */
export async function setRulesWithHistory(plan: Plan, listener: SendListener): Promise<boolean> {
  const history = new History(plan.reader);
  for (;;) {
    const last = await history.waitForOthers();
    if (await isOutdated(plan)) return false;
    const claim = await history.claim(last, plan.current, plan.next);
    if (!claim) continue;
    if (!(await claim.renewDuring(() => sendIfCurrent(plan, listener, claim.withdraw)))) return false;
    if (!(await claim.confirm())) await recordAgain(plan, history);
    return true;
  }
}
