import { sizeOf } from "../../check/keywords/sizes.js";
import { isDottedName, type Location, partEntered, type Segment, segmentsToSchema } from "../../check/location.js";
import { isQueryRule, isTypeRule, matchingBranches, pathOf, type Violation } from "../../check/violation.js";
import { equalityKey } from "../../mongo/bson/equality.js";
import { startsWith } from "../../mongo/bson/paths.js";
import { isNumeric } from "../../mongo/bson/type.js";
import { spend } from "../../mongo/work/meter.js";
import { groupBy } from "../../util/group-by.js";
import type { ServerReport } from "./read.js";

/**
 * - `exact`: `errInfo` shows every rule that we find broken, and no other.
 * - `compatible`: we find more, but only of the kinds that `errInfo` is known to leave out.
 * - `conflict`: the server saw another document or another validator.
 */
export type Agreement = "exact" | "compatible" | "conflict";

const keyOf = (violation: Violation) =>
  `${isQueryRule(violation) && violation.steps.length > 0 ? "$" : violation.keyword} ${pathOf(violation)}`;

/** What the server says about a dotted name in `properties` has no reliable path, so it is left out on both sides. */
const followsDottedName = ({ location }: Violation) => location.segments.some(isDottedName);

const operandKeys = new WeakMap<object, string>();

function operandKey(operand: unknown): string {
  if (typeof operand !== "object" || operand === null) return equalityKey(operand);
  const key = operandKeys.get(operand) ?? equalityKey(operand);
  operandKeys.set(operand, key);
  return key;
}

/** Dates and ids can be made anew by each attempt at a write, and `errInfo` loses detail of rarer types. */
const isStable = (value: unknown) => typeof value === "string" || typeof value === "boolean" || isNumeric(value);

/** Most operands are a name, a number or a list of names, which need no key. */
function sameOperand(ours: unknown, theirs: unknown): boolean {
  if (ours === theirs) return true;
  const areLists = Array.isArray(ours) && Array.isArray(theirs) && ours.length === theirs.length;
  if (areLists && ours.every((item, index) => item === theirs[index])) return true;
  return operandKey(ours) === operandKey(theirs);
}

function sameSchemaRule(ours: Violation, theirs: Violation): boolean {
  if (theirs.operand !== undefined && !sameOperand(ours.operand, theirs.operand)) return false;
  if (theirs.keyword === "minimum" || theirs.keyword === "maximum") {
    const exclusive = theirs.keyword === "minimum" ? "exclusiveMinimum" : "exclusiveMaximum";
    if (theirs.schema && !theirs.schema[exclusive] !== !ours.schema?.[exclusive]) return false;
  }
  if (theirs.foundType !== undefined && isTypeRule(theirs) && theirs.foundType !== ours.foundType) return false;
  if (theirs.size !== undefined && theirs.size !== sizeOf(ours)) return false;
  if (theirs.matching && theirs.matching.join() !== matchingBranches(ours).join()) return false;
  return ours.trigger === theirs.trigger && sameValue(ours, theirs);
}

function sameValue(ours: Violation, theirs: Violation): boolean {
  if (!isStable(theirs.value) || Array.isArray(ours.value) || (isQueryRule(ours) && ours.value === undefined))
    return true;
  return ours.value === theirs.value || equalityKey(ours.value) === equalityKey(theirs.value);
}

/** From 6.0, errInfo gives the description of a field whose own rule is broken. */
function hasOtherDescription(ours: Violation, { description }: Violation): boolean {
  return (
    description !== undefined &&
    description !== ours.schema?.description &&
    ours.location.segments.at(-2)?.keyword === "properties"
  );
}

function comparePair(ours: Violation, theirs: Violation, hasGaps: boolean): Agreement {
  if (isQueryRule(ours)) {
    if (!sameValue(ours, theirs)) return "conflict";
    return theirs.schema && operandKey(theirs.schema) === operandKey(ours.schema) ? "exact" : "compatible";
  }
  if (!sameSchemaRule(ours, theirs)) return "conflict";
  if (ours.branches && theirs.branches) {
    if (ours.branches.length !== theirs.branches.length) return "conflict";
    const verdicts = ours.branches.map((branch, index) =>
      compareLists(branch, theirs.branches?.[index] ?? [], hasGaps),
    );
    if (verdicts.includes("conflict")) return "conflict";
    return verdicts.includes("compatible") ? "compatible" : "exact";
  }
  if (hasOtherDescription(ours, theirs)) return "compatible";
  // The limit that it sets is the length of `items`, which errInfo does not give.
  if (ours.keyword === "additionalItems") return "compatible";
  // Without its operand, errInfo cannot show that the rule is still the one that we hold.
  return theirs.operand === undefined && ours.keyword !== "dependencies" ? "compatible" : "exact";
}

/** A rule for many items or fields reports its first offender only. */
function hidesBehindFirst({ location }: Violation, shown: readonly Violation[]): boolean {
  const appliesToMany = (segment: Segment) =>
    partEntered(segment) === "item" || partEntered(segment) === "undeclared field";
  const segments = segmentsToSchema(location);
  const first = segments.findIndex(appliesToMany);
  if (first < 0) return false;
  const isUnderSameRule = (other: Location) =>
    other.clause.join() === location.clause.join() &&
    other.segments[first]?.keyword === segments[first]?.keyword &&
    segments
      .slice(0, first)
      .every(({ keyword, key }, at) => keyword === other.segments[at]?.keyword && key === other.segments[at]?.key);
  return shown.some((other) => isUnderSameRule(other.location));
}

/** Whether `errInfo` is known to leave this violation out, given those that it does show. */
function mayBeLeftOut(violation: Violation, shown: readonly Violation[], byRule: Map<string, boolean>): boolean {
  spend(shown.length >> 2);
  // Once a value has the wrong type, the server skips the rules that are meant for other types.
  if (shown.some((other) => isTypeRule(other) && startsWith(violation.steps, other.steps))) return true;
  const { pointer } = violation.location;
  if (!byRule.has(pointer)) byRule.set(pointer, hidesBehindFirst(violation, shown));
  return byRule.get(pointer) === true;
}

/** A rule for the first item of a tuple does not vouch for the same rule on every item. */
function isSameWay({ segments: ours }: Location, { segments: theirs }: Location): boolean {
  const isSameSegment = ({ keyword, key }: Segment, at: number) =>
    keyword === theirs[at]?.keyword && key === theirs[at].key;
  return ours.length === theirs.length && ours.every(isSameSegment);
}

/** Whether a violation can be one of those that a `surplus` stands for, which the other side then does not list. */
function isAmongSurplus({ steps, location }: Violation, surpluses: readonly Violation[]): boolean {
  spend(surpluses.length);
  return surpluses.some((surplus) => {
    const loopAt = surplus.location.segments.length - 1;
    return startsWith(steps, surplus.steps) && location.segments[loopAt]?.keyword === surplus.keyword;
  });
}

const isSurplus = ({ surplus }: Violation) => surplus !== undefined;

function compareLists(allOurs: readonly Violation[], allTheirs: readonly Violation[], hasGaps: boolean): Agreement {
  const ours = allOurs.filter((violation) => !followsDottedName(violation));
  const theirs = allTheirs.filter((violation) => !followsDottedName(violation));
  const hasDottedNames = ours.length < allOurs.length || theirs.length < allTheirs.length;
  if (hasDottedNames && allOurs.length === 0) return "conflict";
  const byKey = groupBy(ours, keyOf);

  const shown: Violation[] = [];
  const witnessed = new Set<string>();
  const [ourSurpluses, theirSurpluses] = [ours.filter(isSurplus), theirs.filter(isSurplus)];

  for (const their of theirs) {
    if (isSurplus(their)) continue;
    const pairs = (byKey.get(keyOf(their)) ?? []).map((our) => ({ our, verdict: comparePair(our, their, hasGaps) }));
    const matches = pairs.filter(({ verdict }) => verdict !== "conflict");
    if (pairs.length === 0 && isAmongSurplus(their, ourSurpluses)) continue;
    if (matches.length === 0) return "conflict";
    for (const { our, verdict } of matches) {
      shown.push(our);
      if (verdict === "exact" && isSameWay(our.location, their.location)) witnessed.add(our.location.pointer);
    }
    if (!matches.some(({ verdict }) => verdict === "exact")) witnessed.add("");
  }

  if (shown.length !== ours.length || new Set(shown).size !== ours.length) {
    const isShown = new Set(shown);
    const cache = new Map<string, boolean>();
    const context = hasDottedNames ? [...shown, ...allOurs.filter(followsDottedName)] : shown;
    const isExcused = (our: Violation) =>
      isSurplus(our) || isAmongSurplus(our, theirSurpluses) || mayBeLeftOut(our, context, cache);
    if (!hasGaps && ours.some((our) => !isShown.has(our) && !isExcused(our))) return "conflict";
  }
  const isExact =
    !hasGaps && !hasDottedNames && !witnessed.has("") && ours.every(({ location }) => witnessed.has(location.pointer));
  return isExact ? "exact" : "compatible";
}

/** The usual case, told without building a key: both sides list the same rules, at the same places, in one order. */
function isSameList(ours: readonly Violation[], { violations: theirs, hasGaps }: ServerReport): boolean {
  const isSame = (our: Violation, index: number) => {
    const their = theirs[index] as Violation;
    const isSamePlace =
      our.field === their.field && our.steps.length === their.steps.length && startsWith(our.steps, their.steps);
    return (
      isSamePlace &&
      our.keyword === their.keyword &&
      !followsDottedName(our) &&
      comparePair(our, their, false) === "exact"
    );
  };
  return !hasGaps && ours.length === theirs.length && ours.every(isSame);
}

/** Compares our violations, with their unions still whole, with the server's. */
export function agreement(ours: readonly Violation[], report: ServerReport): Agreement {
  if (isSameList(ours, report)) return "exact";
  return compareLists(ours, report.violations, report.hasGaps);
}
