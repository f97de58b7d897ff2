// Compares our check of a rebuilt document with the server's `errInfo`, allowing for what that is known to leave out.
import { sizeOf } from "../../check/keywords/sizes.js";
import { isDottedName, type Location, partEntered, type Segment, segmentsToSchema } from "../../check/location.js";
import { getPath, isQueryRule, isTypeRule, matchingBranches, type Violation } from "../../check/violation.js";
import { equalityKey } from "../../mongo/bson/compare.js";
import { startsWith } from "../../mongo/bson/fields.js";
import { isNumeric } from "../../mongo/bson/type.js";
import { spend } from "../../mongo/work/meter.js";
import { groupBy } from "../../util/lists.js";
import type { ServerReport } from "./read.js";

/** Whether the server must have seen another document or another validator. `ours` has its unions unresolved. */
export function conflictsWithErrInfo(ours: readonly Violation[], report: ServerReport): boolean {
  return !listsAgree(ours, report.violations, report.hasGaps);
}

/** Each violation of the server's must be one of ours, and each of ours must be the server's or be one that it omits. */
function listsAgree(allOurs: readonly Violation[], allTheirs: readonly Violation[], hasGaps: boolean): boolean {
  if (allOurs.length === 0 && allTheirs.some(followsDottedName)) return false;
  const ours = allOurs.filter((violation) => !followsDottedName(violation));
  const theirs = allTheirs.filter((violation) => !followsDottedName(violation));

  const oursByKey = groupBy(ours, getKey);
  const ourSurpluses = ours.filter(isSurplus);
  const matched = new Set<Violation>();
  for (const their of theirs) {
    if (isSurplus(their)) continue;
    const candidates = oursByKey.get(getKey(their)) ?? [];
    if (candidates.length === 0 && isAmongSurplus(their, ourSurpluses)) continue;
    const matches = candidates.filter((our) => violationsAgree(our, their, hasGaps));
    if (matches.length === 0) return false;
    for (const our of matches) matched.add(our);
  }
  if (hasGaps || matched.size === ours.length) return true;

  const theirSurpluses = theirs.filter(isSurplus);
  const isLeftOut = createOmissionTest([...matched, ...allOurs.filter(followsDottedName)]);
  return ours.every(
    (our) => matched.has(our) || isSurplus(our) || isAmongSurplus(our, theirSurpluses) || isLeftOut(our),
  );
}

/** The server may name a query on a field by another operator than we do, so those are told apart by their path alone. */
function getKey(violation: Violation): string {
  const isFieldQuery = isQueryRule(violation) && violation.steps.length > 0;
  return `${isFieldQuery ? "$" : violation.keyword} ${getPath(violation)}`;
}

/** What the server says about a dotted name in `properties` has no reliable path, so it is left out on both sides. */
const followsDottedName = ({ location }: Violation) => location.segments.some(isDottedName);

/** A surplus stands for the violations of a long array or map that were counted and not kept. */
const isSurplus = ({ surplus }: Violation) => surplus !== undefined;

function isAmongSurplus({ steps, location }: Violation, surpluses: readonly Violation[]): boolean {
  spend(surpluses.length);
  return surpluses.some((surplus) => {
    const depth = surplus.location.segments.length - 1;
    return startsWith(steps, surplus.steps) && location.segments[depth]?.keyword === surplus.keyword;
  });
}

/** For two violations of one keyword at one path. */
function violationsAgree(ours: Violation, theirs: Violation, hasGaps: boolean): boolean {
  if (!valuesAgree(ours, theirs)) return false;
  if (isQueryRule(ours)) return true;
  if (!schemaRulesAgree(ours, theirs)) return false;
  const theirBranches = theirs.branches;
  if (!ours.branches || !theirBranches) return true;
  if (ours.branches.length !== theirBranches.length) return false;
  return ours.branches.every((branch, index) => listsAgree(branch, theirBranches[index] ?? [], hasGaps));
}

function valuesAgree(ours: Violation, theirs: Violation): boolean {
  // Dates and ids can be made anew by each try at a write, and `errInfo` loses detail of the rarer types.
  const isComparable = typeof theirs.value === "string" || typeof theirs.value === "boolean" || isNumeric(theirs.value);
  if (!isComparable || Array.isArray(ours.value)) return true;
  if (isQueryRule(ours) && ours.value === undefined) return true;
  return ours.value === theirs.value || equalityKey(ours.value) === equalityKey(theirs.value);
}

/** Whatever `errInfo` does not give is not compared. */
function schemaRulesAgree(ours: Violation, theirs: Violation): boolean {
  if (theirs.operand !== undefined && getOperandKey(ours.operand) !== getOperandKey(theirs.operand)) return false;
  if (theirs.schema && (theirs.keyword === "minimum" || theirs.keyword === "maximum")) {
    const exclusive = theirs.keyword === "minimum" ? "exclusiveMinimum" : "exclusiveMaximum";
    if (Boolean(theirs.schema[exclusive]) !== Boolean(ours.schema?.[exclusive])) return false;
  }
  if (theirs.foundType !== undefined && isTypeRule(theirs) && theirs.foundType !== ours.foundType) return false;
  if (theirs.size !== undefined && theirs.size !== sizeOf(ours)) return false;
  if (theirs.matching && theirs.matching.join() !== matchingBranches(ours).join()) return false;
  return ours.trigger === theirs.trigger;
}

/** Many violations can share one long operand, such as the list of `required`. */
const operandKeys = new WeakMap<object, string>();

function getOperandKey(operand: unknown): string {
  if (typeof operand !== "object" || operand === null) return equalityKey(operand);
  const key = operandKeys.get(operand) ?? equalityKey(operand);
  operandKeys.set(operand, key);
  return key;
}

/** Gives a test of whether `errInfo` is known to leave a violation out, once it has listed these. */
function createOmissionTest(listed: readonly Violation[]): (violation: Violation) => boolean {
  const byRule = new Map<string, boolean>();
  return (violation) => {
    spend(listed.length >> 2);
    // Once a value has the wrong type, the server skips the rules that are meant for other types.
    if (listed.some((other) => isTypeRule(other) && startsWith(violation.steps, other.steps))) return true;
    const { location } = violation;
    const isLeftOut = byRule.get(location.pointer) ?? isAfterFirstOffender(location, listed);
    byRule.set(location.pointer, isLeftOut);
    return isLeftOut;
  };
}

const appliesToMany = (segment: Segment) =>
  partEntered(segment) === "item" || partEntered(segment) === "undeclared field";

/** Under a rule for many items or fields, such as `items`, the server reports only the first one that breaks it. */
function isAfterFirstOffender(location: Location, listed: readonly Violation[]): boolean {
  const segments = segmentsToSchema(location);
  const depth = segments.findIndex(appliesToMany);
  if (depth < 0) return false;
  const wayToRule = segments.slice(0, depth);
  return listed.some(({ location: other }) => {
    if (other.clause.join() !== location.clause.join()) return false;
    if (other.segments[depth]?.keyword !== segments[depth]?.keyword) return false;
    return wayToRule.every(
      ({ keyword, key }, at) => keyword === other.segments[at]?.keyword && key === other.segments[at]?.key,
    );
  });
}
