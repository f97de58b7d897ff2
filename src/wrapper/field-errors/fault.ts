import type { Issue } from "../../messages/issue.js";
import type { BrokenRule } from "../../messages/wording/form-rule.js";

/** A rule of the validator, an index or Mongoose that one field breaks, and that the user can satisfy. */
export interface FieldFault extends BrokenRule, Pick<Issue, "customMessage" | "description" | "fields"> {
  readonly path: string;
  readonly branches?: readonly (readonly FieldFault[])[];
}

/** One write that failed: a row of a batch, or the only one of its call. */
export interface FailedRow {
  readonly index?: number;
  /** The faults are worked out one by one. With no faults, the user is not known to be to blame. */
  faults(): Iterable<FieldFault>;
  /** Whether the earlier rows have used up the work that one call of `fieldErrors` may do. */
  isBeyondBudget?(): boolean;
}

/** Stands for a failure that no user can mend, such as an outage. */
export const OTHER_FAILURE: FailedRow = { faults: () => [] };

/** The most entries in a result. */
export const MOST_ENTRIES = 1000;

/** So many faults of each branch are read, to word a union and to tell whether a form can mend it. */
export const MOST_BRANCH_FAULTS = 5;
