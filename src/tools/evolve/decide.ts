import type { Db } from "mongodb";
import type { ApplyOutcome } from "./apply-result.js";
import {
  type Auditor,
  auditPlan,
  checkCollation,
  checkSettings,
  comparePlan,
  describeObstacle,
  type Plan,
  type SpellOption,
  type Wanted,
} from "./plan.js";
import { isSuperseded } from "./superseded.js";

export interface ApplySettings {
  readonly check?: boolean;
  readonly dryRun?: boolean;
  readonly force?: boolean;
  readonly history?: boolean;
  readonly keepNewer?: boolean;
  /** Audits also where no stored document could hold the change back, in order to show the result. */
  readonly auditsAll?: boolean;
  readonly auditor?: Auditor;
  readonly spell: SpellOption;
}

/** A plan, and what is to become of it. */
export interface Decision extends Plan {
  readonly outcome: ApplyOutcome;
}

function chooseOutcome(plan: Plan, settings: ApplySettings): ApplyOutcome {
  if (describeObstacle(plan, settings)) return "refused";
  if (plan.isUnchanged) return "unchanged";
  return settings.dryRun ? "dry-run" : "applied";
}

/** Decides for one collection. It writes nothing. */
export async function decide(db: Db, wanted: Wanted, settings: ApplySettings): Promise<Decision> {
  let plan = await comparePlan(db, wanted);
  if (settings.check) {
    const agrees = plan.isUnchanged && !plan.mismatch && !plan.isUnenforced;
    return { ...plan, outcome: agrees ? "unchanged" : "differs" };
  }
  if (!plan.isUnchanged) {
    if (settings.keepNewer && (await isSuperseded(plan))) return { ...plan, outcome: "superseded" };
    checkSettings(plan, settings.spell);
    await checkCollation(plan);
    const mayBreakDocuments = plan.current !== undefined && plan.diff.verdict !== "safe";
    if (mayBreakDocuments || settings.auditsAll) plan = { ...plan, audit: await auditPlan(plan, settings.auditor) };
  }
  return { ...plan, outcome: chooseOutcome(plan, settings) };
}

/** Once one collection is held back, no other is changed. */
export function skipChange(decision: Decision): Decision {
  const isChange = decision.outcome === "applied" || decision.outcome === "dry-run";
  return isChange ? { ...decision, outcome: "skipped" } : decision;
}
