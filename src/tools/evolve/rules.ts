import { BSON, type Document } from "mongodb";
import { equalityKey, orderKey } from "../../mongo/bson/compare.js";
import { asSent } from "../../mongo/bson/typed.js";
import type { CollectionRules } from "../../mongo/server/collection-rules.js";
import { reviveWrappers, withEscapedNames } from "../../schema/syntax/wrappers.js";
import { unmistakable, withoutQueryMark } from "../../schema/validator-form.js";
import { ruleChanges } from "./rule-changes.js";

/** What `apply` sets on a collection. */
export type AppliedRules = Pick<CollectionRules, "validator" | "level" | "action"> & {
  /** The collection's other options, which only its creation sets. */
  readonly options?: Document;
};

export const NO_RULES: AppliedRules = { validator: {}, level: "strict", action: "error" };

/** The options of `create` and `collMod`. */
export const asOptions = ({ validator, level, action }: AppliedRules): Document => ({
  validator,
  validationLevel: level,
  validationAction: action,
});

/** The same as a file holds them, so that they are read back as they are. */
export const asFileOptions = (rules: AppliedRules): Document => ({
  ...asOptions({ ...rules, validator: withEscapedNames(unmistakable(rules.validator)) as Document }),
  ...rules.options,
});

export const hasValidator = ({ validator }: AppliedRules): boolean => Object.keys(validator).length > 0;

/** The format of a backup, and of the rules in a record of the history. */
export const backupText = (rules: AppliedRules, indent?: number): string =>
  BSON.EJSON.stringify(asFileOptions(rules), undefined, indent, { relaxed: false });

export function fromBackupText(text: string): AppliedRules {
  const stored = reviveWrappers(JSON.parse(text)) as Document;
  const { validator, validationLevel: level, validationAction: action, ...others } = stored;
  const options = Object.keys(others).length > 0 ? { options: asSent(others) } : {};
  return { validator: asSent(withoutQueryMark(validator)), level, action, ...options };
}

/** The order of keywords does not count. That of an embedded document in a query does, which the changes show. */
export const isSameValidator = (left: Document, right: Document): boolean =>
  orderKey(left) === orderKey(right) ||
  (equalityKey(left) === equalityKey(right) && ruleChanges(left, right).length === 0);

/** Compares the validator, level and action. `undefined` stands for a collection that does not exist. */
export function areSame(left: AppliedRules | undefined, right: AppliedRules | undefined): boolean {
  if (!left || !right) return left === right;
  return left.level === right.level && left.action === right.action && isSameValidator(left.validator, right.validator);
}
