// A value that fails a union fails every branch, but its author meant only one. This file finds that branch: by the
// condition of an `if`, then by the value's type, then by a tag, and last by its stray fields.
import type { Document } from "mongodb";
import { equalityKey } from "../mongo/bson/compare.js";
import { type Steps, valueAt } from "../mongo/bson/fields.js";
import { isDocument, isNumeric, typeOf } from "../mongo/bson/type.js";
import { withoutAllowance } from "../schema/formats.js";
import type { Clause } from "./clauses.js";
import type { Location } from "./location.js";
import { selectByStrayFields } from "./nearest-branch.js";
import { type AllowedValues, distinctValues, findTags, readClauseValues, readSchemaValues, type Tag } from "./tags.js";
import { getPath, isMissingField, isTypeRule, matchingBranches, type Violation } from "./violation.js";

/** Why a branch was chosen: by the tag at `steps`, or by whether the value at `steps` meets an `if`. */
export type BranchReason =
  | { readonly kind: "tag"; readonly name: string; readonly value: unknown; readonly steps: Steps }
  | { readonly kind: "condition"; readonly schema: Document; readonly isMet: boolean; readonly steps: Steps };

/** A violation that may have taken the place of a union. */
export interface ResolvedViolation extends Violation {
  /** From the outermost union to the innermost. */
  readonly reasons?: readonly BranchReason[];
  /** Set where the violation is located in one branch but speaks for all of them, as for an unknown tag. */
  readonly unionLocation?: Location;
}

type Resolved = readonly ResolvedViolation[];

interface Branch {
  readonly violations: readonly Violation[];
  /** Unknown where the violations come from `errInfo` alone. */
  readonly schema: Document | undefined;
}

/** Replaces each union by the violations of the branch that was meant. A union with no clear branch stays. */
export function resolveUnions(violations: Resolved): Resolved {
  if (!violations.some(({ branches }) => branches)) return violations;
  return violations.flatMap((violation) => {
    if (!violation.branches) return violation;
    const meant = isUnion(violation) ? selectBranch(violation) : undefined;
    if (meant) return resolveUnions(addReasons(meant, violation.reasons ?? []));
    return { ...violation, branches: violation.branches.map(resolveUnions) };
  });
}

const isUnion = ({ keyword }: Violation) => keyword === "anyOf" || keyword === "oneOf";

function addReasons(violations: Resolved, reasons: readonly BranchReason[]): Resolved {
  return violations.map((violation) => ({ ...violation, reasons: [...reasons, ...(violation.reasons ?? [])] }));
}

function selectBranch(union: Violation): Resolved | undefined {
  if (matchingBranches(union).length > 0) return undefined;
  if (withoutAllowance(union.operand)) return union.branches?.[0];
  const byCondition = selectByCondition(union);
  if (byCondition) return byCondition;

  const fitting = filterByType(union);
  if (fitting.length === 1) return fitting[0]?.violations;
  const byTag = selectByTag(fitting, union);
  if (byTag) return byTag;

  const flattened = fitting.flatMap((branch) => flattenBranch(branch, union));
  const hasNestedUnions = flattened.some((branch, index) => branch !== fitting[index]);
  const byNestedTag = hasNestedUnions ? selectByTag(flattened, union) : undefined;
  return byNestedTag ?? selectByStrayFields(flattened.map(({ violations }) => violations));
}

/** `if`, `then` and `else` are stored as `anyOf: [{ allOf: [if, then] }, { allOf: [{ not: if }, else] }]`. */
function selectByCondition({ operand, branches = [], location, steps }: Violation): Resolved | undefined {
  const [whenMet, otherwise] = branches;
  if (!whenMet || !otherwise || branches.length > 2) return undefined;
  const schema = valueAt(operand, ["0", "allOf", "0"]);
  const negated = valueAt(operand, ["1", "allOf", "0", "not"]);
  if (!isDocument(schema) || !isDocument(negated) || equalityKey(schema) !== equalityKey(negated)) return undefined;
  const isMet = otherwise.some((violation) => violation.location.pointer === `${location.pointer}/1/allOf/0/not`);
  return addReasons(isMet ? whenMet : otherwise, [{ kind: "condition", schema, isMet, steps }]);
}

/** The branches that take a value of the type that was found. */
function filterByType(union: Violation): Branch[] {
  const schemas = Array.isArray(union.operand) ? union.operand : [];
  const branches = (union.branches ?? []).map((violations, index): Branch => ({ violations, schema: schemas[index] }));
  if (branches.length === 1) return branches;
  return branches.filter(({ violations }) => !violations.some((violation) => rejectsType(violation, union)));
}

const kindOfValue = (value: unknown) => (isNumeric(value) ? "number" : typeOf(value));

/** Whether the violation says that the union's value is of the wrong type altogether. */
function rejectsType(violation: Violation, union: Violation): boolean {
  const { keyword, operand, value, steps, branches } = violation;
  if (steps.length !== union.steps.length) return false;
  if (isUnion(violation) && branches)
    return branches.every((branch) => branch.some((inner) => rejectsType(inner, union)));
  if (keyword === "enum" && Array.isArray(operand) && value !== undefined)
    return !operand.some((allowed) => kindOfValue(allowed) === kindOfValue(value));
  return isTypeRule(violation);
}

/** Replaces a branch that is only a further union by that union's branches, so that their tags count too. */
function flattenBranch(branch: Branch, union: Violation): Branch[] {
  const [inner, ...others] = branch.violations;
  if (!inner || others.length > 0) return [branch];
  if (!isUnion(inner) || inner.steps.length !== union.steps.length) return [branch];
  if (matchingBranches(inner).length > 0 || selectByCondition(inner)) return [branch];
  const nested = filterByType(inner).flatMap((one) => flattenBranch(one, union));
  return nested.length > 0 ? nested : [branch];
}

/** A broken `enum` on a field below the union. */
interface TagMiss {
  readonly name: string;
  readonly allowed: readonly unknown[];
  readonly violation: Violation;
}

function findTagMisses({ violations }: Branch, union: Violation): TagMiss[] {
  const misses: TagMiss[] = [];
  for (const violation of violations) {
    if (violation.keyword !== "enum" || !Array.isArray(violation.operand)) continue;
    const name = violation.steps.slice(union.steps.length).join(".");
    if (name !== "") misses.push({ name, allowed: violation.operand, violation });
  }
  return misses;
}

/** Without the schema, only the `enum`s that are broken are known. */
function readBranchValues(branch: Branch, union: Violation, depth: number): AllowedValues {
  if (branch.schema) return readSchemaValues(branch.schema, depth);
  const misses = findTagMisses(branch, union);
  const atDepth = misses.filter(({ violation }) => violation.steps.length === union.steps.length + depth);
  return new Map(atDepth.map(({ name, allowed }) => [name, allowed]));
}

/** How the document's value of one tag fares in the branches. */
interface TagResult {
  readonly tag: Tag;
  /** The branches that accept the value. */
  readonly matching: Branch[];
  /** One for each branch that refuses the value. */
  readonly misses: TagMiss[];
  /** No branch allows more than one value. */
  readonly isConstant: boolean;
}

/** Tests the tags that stand `depth` fields below the union, and keeps those that rule a branch out. */
function testTags(branches: readonly Branch[], union: Violation, depth: number): TagResult[] {
  const results: TagResult[] = [];
  for (const tag of findTags(branches.map((branch) => readBranchValues(branch, union, depth)))) {
    const lists = tag.lists.filter((list) => list !== undefined);
    const isConstant = lists.every((list) => list.length === 1);
    // Without the schema, a branch that does not complain about a constant is taken to have the matching one.
    const tagged = branches.filter((branch, index) => tag.lists[index] || (!branch.schema && isConstant));
    const tellsBranchesApart = lists.length < tagged.length || hasListApartFromFirst(lists);
    if (tagged.length < 2 || !tellsBranchesApart) continue;

    const result: TagResult = { tag, matching: [], misses: [], isConstant };
    for (const branch of tagged) {
      const miss = findTagMisses(branch, union).find(({ name }) => name === tag.name);
      if (miss) result.misses.push(miss);
      else result.matching.push(branch);
    }
    if (result.misses.length > 0) results.push(result);
  }
  return results;
}

function hasListApartFromFirst([first = [], ...others]: readonly (readonly unknown[])[]): boolean {
  const keys = new Set(first.map(equalityKey));
  return others.some((list) => !list.some((value) => keys.has(equalityKey(value))));
}

/** The violations of the branch that the tags select, or one violation for a tag that no branch allows. */
function selectByTag(branches: readonly Branch[], union: Violation): Resolved | undefined {
  let results = testTags(branches, union, 1);
  if (results.length === 0) results = testTags(branches, union, 2);
  if (results.some(({ isConstant }) => isConstant)) results = results.filter(({ isConstant }) => isConstant);

  const hits = results.filter(({ matching }) => matching.length > 0);
  if (hits.length === 0) return reportUnknownTag(results, branches, union);
  const remaining = branches.filter((branch) => hits.every(({ matching }) => matching.includes(branch)));
  const [first] = remaining;
  if (!first || remaining.length === branches.length) return undefined;

  const reasons: BranchReason[] = [];
  for (const { tag } of hits) {
    const steps = tag.name.split(".");
    const value = valueAt(union.value, steps);
    if (tag.lists[branches.indexOf(first)] && value !== undefined)
      reasons.push({ kind: "tag", name: tag.name, value, steps: [...union.steps, ...steps] });
  }
  const meant = remaining.length === 1 ? first.violations : selectByTag(remaining, union);
  return meant && addReasons(meant, reasons);
}

/** Where every branch refuses a tag's value, one violation lists the values of them all. */
function reportUnknownTag(results: TagResult[], branches: readonly Branch[], union: Violation): Resolved | undefined {
  const misses = results.find((result) => result.misses.length === branches.length)?.misses ?? [];
  const [first] = misses;
  if (!first) return undefined;
  const operand = distinctValues(misses.flatMap(({ allowed }) => allowed));
  return [{ ...first.violation, operand, unionLocation: union.location }];
}

/** What `selectByTag` does for a union, for a broken `$or` with these alternatives. */
export function resolveOr(or: Violation, alternatives: readonly (readonly Clause[])[]): Resolved | undefined {
  const { branches = [], fields } = or;
  for (const { name, values, isDecisive } of findTags(alternatives.map(readClauseValues))) {
    if (!isDecisive) continue;
    const missesTag = (inner: Violation) => ["$eq", "$in"].includes(inner.keyword) && getPath(inner) === name;
    const [meant, ...others] = branches.filter((branch) => !branch.some(missesTag));
    if (!meant) {
      const miss = branches[0]?.find(missesTag);
      return miss && [{ ...miss, keyword: "$in", operand: values }];
    }
    const [held] = fields?.get(name) ?? [];
    if (others.length > 0 || !held) continue;
    if (Array.isArray(held.value) || isDocument(held.value)) continue;
    return addReasons(meant, [{ kind: "tag", name, value: held.value, steps: held.steps }]);
  }
  return undefined;
}

/** The indexes of a union's branches, from the one that the value comes nearest to. */
export function rankBranches({ branches = [], steps }: Violation): number[] {
  // A wrong type rules a branch out, and a missing field counts for more than a field with a wrong value.
  const weigh = (inner: Violation) => {
    if (isTypeRule(inner) && inner.steps.length === steps.length) return 1000;
    return isMissingField(inner) ? 3 : 2 * (inner.surplus ?? 1);
  };
  const distance = (index: number) => (branches[index] ?? []).reduce((sum, inner) => sum + weigh(inner), 0);
  return [...branches.keys()].sort((left, right) => distance(left) - distance(right));
}
