import type { AuditGroup, ValueList } from "../audit/result.js";
import type { GivenOption, Grade } from "../fixes/fix.js";

/** The values that fixes replace. Each array item counts. */
export type OldValues = ValueList;

/** The documents in which a fix removes a value. */
export interface Removals {
  documents: number;
  /** In words that obey the privacy settings. */
  sample: string;
  removed: OldValues;
}

/**
 * What would mend the documents of one cause that have no fix.
 * @internal
 */
export interface Choices {
  readonly values: ValueList;
  /** The options that can give a fix, the most fitting first. */
  readonly options: readonly GivenOption[];
  /** In words, the values for which `map` or `blank` has been given already. */
  readonly alreadyListed: ReadonlySet<string>;
  readonly wantsBoolean: boolean;
  /** Only the rule that the field must be there stands in the way of `blank`. */
  readonly isRequired: boolean;
  readonly isShardKey: boolean;
  /** One before and after of `guess`, where it has a fix. */
  readonly guessSample?: string;
}

/** One cause, and what becomes of its documents. */
export interface RepairGroup extends AuditGroup {
  /** In documents, by the boldest fix that this cause needs in each. They add up to `count`. */
  fixes: Record<Grade | "none", number>;
  /** One before and after for each grade, in words that obey the privacy settings. */
  samples: Partial<Record<Grade, string>>;
  /** Of `fixes`, those that remove a value. Absent where none does. */
  removals?: Partial<Record<Grade, Removals>>;
  /** For each grade, the values that its fixes change. Those that they remove are in `removals`. */
  replaced: Partial<Record<Grade, OldValues>>;
  /** In words: where conversions give different values the same result, or drop a time's offset. Absent where none does. */
  lostDetails?: string[];
  /** A few of the values that have no fix, in words that obey the privacy settings. */
  unfixed: string[];
  /** Of the documents with no fix, those for which `guess` has one. */
  guessable: number;
  /** Where some have no fix: the options that can give one, the most fitting first. */
  advised?: GivenOption[];
  /** The options that were given for this path, and have left some without a valid value. */
  failed?: GivenOption[];
  /** Of the documents with a fix, those that are not written because another of their faults has no fix. */
  waiting: number;
  /**
   * For a draft, where some have no fix. It is not enumerable.
   * @internal
   */
  readonly choices?: Choices;
}

/** Documents that had all the fixes they need, and are left as they were for one reason. */
export interface RepairRefusal {
  reason: string;
  count: number;
  exampleIds: unknown[];
}

export interface RepairResult {
  total: number;
  /** The documents that were invalid when they were read. */
  invalid: number;
  /** Those that were made valid, or in a dry run would be. */
  mended: number;
  /** Those that are left invalid. One that somebody else mends or deletes meanwhile is in neither count. */
  remaining: number;
  /** With `partial`: those of `remaining` that were given some of their fixes, or in a dry run would be. */
  partlyMended?: number;
  executed: boolean;
  /** The most frequent first. */
  groups: RepairGroup[];
  /** The part of `remaining` that had fixes and was not written, as when a unique index refuses the result. */
  refused: RepairRefusal[];
  /** What to know before executing, or a given fix that found nothing to do. */
  warnings: string[];
}
