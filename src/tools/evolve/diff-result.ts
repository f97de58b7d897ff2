import type { Document } from "mongodb";
import type { Issue } from "../../messages/issue.js";

/** `changes` may do both, and `notes` is about titles, descriptions and comments. */
export type Effect = "tightens" | "loosens" | "changes" | "notes";

export interface RuleChange {
  readonly effect: Effect;
  readonly path: string;
  readonly keyword: string;
  /** The rule in words, where there is one on that side. */
  readonly before?: string;
  readonly after?: string;
}

/** Whether a new validator refuses anything that the old one accepts. */
export interface ValidatorDiff {
  /** `safe` is proved, and `breaking` has an example. */
  verdict: "safe" | "breaking" | "unknown";
  /** A document that the old validator accepts and the new one refuses, with exact BSON types. */
  example?: Document;
  /** Why the new validator refuses the example. */
  issues?: Issue[];
  /** For `unknown`: the rule that could not be decided. */
  undecided?: { path: string; keyword: string };
  changes: RuleChange[];
}
