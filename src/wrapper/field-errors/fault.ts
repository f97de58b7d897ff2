import type { Issue } from "../../messages/issue.js";
import type { BrokenRule } from "../../messages/wording/form.js";

/** What the server, an index or Mongoose has against one field, and the user can mend. */
export interface FieldFault extends BrokenRule, Pick<Issue, "customMessage" | "description"> {
  readonly path: string;
}

/** One write that failed: a row of a batch, or the only one of its call. */
export interface FailedRow {
  readonly index?: number;
  /** Each is worked out when it is taken. None means that the user is not known to be at fault. */
  faults(): Iterable<FieldFault>;
  /** Whether the rows before it have used up the work that one call may do. */
  isBeyondBudget?(): boolean;
}

/** Stands for a failure that no user can mend, such as an outage. */
export const OTHER_FAILURE: FailedRow = { faults: () => [] };

/** The most entries in a result. */
export const MOST_ENTRIES = 1000;

/** A longer name in a path is clipped. */
export const LONGEST_NAME = 200;
