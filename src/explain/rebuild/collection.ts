import { getRuleSet, type RuleSet } from "../../check/rule-set.js";
import type { CollectionRules } from "../../mongo/server/collection-rules.js";
import type { Reader } from "../../mongo/server/reader.js";
import type { Settings } from "../options.js";
import type { CallContext } from "../write.js";

/** One collection, under one reading of its validator, while one call is explained. */
export interface CollectionContext {
  readonly reader: Reader;
  readonly rules: CollectionRules;
  /** The compiled validator. */
  readonly ruleSet: RuleSet;
  readonly call: CallContext;
  readonly maxIssues: number;
  /** The documents as the write met them, where that is not how they are stored now. See `replay.ts`. */
  readonly view?: Pick<Reader, "find" | "findOne">;
}

export async function createCollectionContext(
  reader: Reader,
  rules: CollectionRules,
  call: CallContext,
  { maxIssues }: Settings,
): Promise<CollectionContext> {
  const ruleSet = await reader.deadline.step(() => getRuleSet(rules.validator));
  return { reader, rules, ruleSet, call, maxIssues };
}
