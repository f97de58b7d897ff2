import { getSteps, isMissingField, type Violation } from "../../check/violation.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { type Found, valueAt } from "../../mongo/bson/fields.js";
import { type KeyedValue, keyValue } from "./value-counts.js";

/** A missing field has no value, and neither has a rule about the whole document. */
function listJudgedValues(violation: Violation): readonly Found[] {
  const steps = getSteps(violation);
  if (steps.length === 0 || isMissingField(violation)) return [];
  if (violation.fields) return [...violation.fields.values()].flat();
  const value = violation.field === undefined ? violation.value : valueAt(violation.value, [violation.field]);
  return value === undefined ? [] : [{ value, steps }];
}

/** The different values with which one document breaks a rule. */
export function listOffendingValues(violations: readonly Violation[], privacy: Privacy): KeyedValue[] {
  const found = violations.flatMap(listJudgedValues).map(({ value, steps }) => keyValue(value, [steps], privacy));
  return [...new Map(found.map((one) => [one.key, one])).values()];
}
