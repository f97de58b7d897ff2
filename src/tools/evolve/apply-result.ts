import type { LintFinding } from "../../check/lint/index.js";
import type { AuditResult } from "../audit/result.js";
import type { ValidatorDiff } from "./diff-result.js";

/**
 * - `refused`: held back by invalid documents, lint errors, other options that differ, or a rule that would crash the server.
 * - `skipped`: left as it is, because another collection was held back or failed.
 * - `differs`: under `check`, the collection is missing, has other rules or options, or does not enforce its rules.
 * - `superseded`: under `keepNewer`, the rules are those of an earlier revision. `level`, `action` and `enforced` then
 *   describe the rules that were kept.
 */
export type ApplyOutcome = "applied" | "unchanged" | "dry-run" | "refused" | "skipped" | "differs" | "superseded";

/** What is done, or would be done, to one collection. It has an audit's fields where the collection was audited. */
export interface ApplyPlan extends ValidatorDiff, Partial<AuditResult> {
  namespace: string;
  outcome: ApplyOutcome;
  level: string;
  action: string;
  /** Whether the server refuses an invalid insert under these rules: there is a validator, and neither `off` nor `warn`. */
  enforced: boolean;
  /** How the collection's other options, such as `capped`, differ from those that were given. */
  mismatch?: string;
  findings: LintFinding[];
}
