import type { Document } from "mongodb";
import { matchingBranches } from "../check/keywords/logic.js";
import type { Location } from "../check/location.js";
import { isMissingField, isTypeRule, type Violation } from "../check/violation.js";
import { equalityKey } from "../mongo/bson/equality.js";
import { literal, pathText } from "../mongo/bson/literal.js";
import { type Found, type Steps, valueAt } from "../mongo/bson/paths.js";
import { isDocument, isNumberType, typeOf } from "../mongo/bson/type.js";
import { withoutAllowance } from "../schema/formats.js";
import { findTags, listsInSchema, type Tag, type ValueLists } from "./tags.js";
import { conditionOf, fieldsRuledBy } from "./wording/conditions.js";
import { must, type Requirement } from "./wording/requirement.js";

/** Why a branch is the one that was meant. */
export interface Reason {
  /** Such as that kind is "pass". */
  readonly condition: Requirement;
  /** The fields whose values it gives away. */
  readonly reads: readonly Steps[];
}

export interface Narrowed extends Violation {
  /** From the outermost union to the innermost. */
  readonly reasons?: readonly Reason[];
  /** The union that this violation speaks for, where it has its place in one branch and is true of all. */
  readonly unionLocation?: Location;
}

const because = (violations: readonly Narrowed[] | undefined, reasons: readonly Reason[]) =>
  violations?.map((violation): Narrowed => ({ ...violation, reasons: [...reasons, ...(violation.reasons ?? [])] }));

interface Branch {
  readonly violations: readonly Violation[];
  /** Unknown where the violations come from `errInfo` alone. */
  readonly schema: Document | undefined;
}

const isUnion = ({ keyword }: Violation) => keyword === "anyOf" || keyword === "oneOf";

/** Whether the violation says that the union's value is of the wrong type altogether. */
function missesType(violation: Violation, union: Violation): boolean {
  if (violation.steps.length !== union.steps.length) return false;
  if (isUnion(violation))
    return !!violation.branches?.every((branch) => branch.some((inner) => missesType(inner, union)));
  if (violation.keyword !== "enum" || !Array.isArray(violation.operand) || violation.value === undefined) {
    return isTypeRule(violation);
  }
  const kindOf = (value: unknown) => (isNumberType(typeOf(value)) ? "number" : typeOf(value));
  return !violation.operand.some((allowed) => kindOf(allowed) === kindOf(violation.value));
}

/** How the document's value at a tag fares in each branch. */
interface TagVerdict {
  readonly tag: Tag;
  readonly tagged: Branch[];
  readonly matching: Branch[];
  readonly misses: Violation[];
  readonly isConstant: boolean;
}

/** For the tags that stand `depth` steps below the union, and that rule a branch out. */
function judgeTags(branches: readonly Branch[], union: Violation, depth: number): TagVerdict[] {
  const nameOf = (violation: Violation) => violation.steps.slice(union.steps.length).join(".");
  const missesOf = ({ violations }: Branch) =>
    violations.filter(
      (violation) => violation.keyword === "enum" && Array.isArray(violation.operand) && nameOf(violation) !== "",
    );
  const listsOf = (branch: Branch): ValueLists => {
    if (branch.schema) return listsInSchema(branch.schema, depth);
    const misses = missesOf(branch).filter(({ steps }) => steps.length === union.steps.length + depth);
    return new Map(misses.map((miss) => [nameOf(miss), miss.operand as unknown[]]));
  };

  return findTags(branches.map(listsOf)).flatMap((tag): TagVerdict[] => {
    const declared = tag.lists.filter((list) => list !== undefined);
    const isConstant = declared.every((list) => list.length === 1);
    // Without the schema, a branch that does not complain about a constant is taken to have the matching one.
    const tagged = branches.filter((branch, index) => tag.lists[index] || (!branch.schema && isConstant));
    const missOf = (branch: Branch) => missesOf(branch).find((miss) => nameOf(miss) === tag.name);
    const misses = tagged.flatMap((branch) => missOf(branch) ?? []);
    const [first, ...others] = declared.map((list) => new Set(list.map(equalityKey)));
    const tellsApart =
      declared.length < tagged.length || others.some((keys) => ![...keys].some((key) => first?.has(key)));
    if (tagged.length < 2 || misses.length === 0 || !tellsApart) return [];
    return [{ tag, tagged, matching: tagged.filter((branch) => !missOf(branch)), misses, isConstant }];
  });
}

/** That a tag has this value. */
export const tagReason = (name: string, { value, steps }: Found): Reason => ({
  condition: must("be", literal(value, 60), pathText(name)),
  reads: [steps],
});

/** The branch that the tags select, one violation at a tag that matches no branch, or nothing on a tie. */
function selectByTag(branches: readonly Branch[], union: Violation): readonly Narrowed[] | undefined {
  const direct = judgeTags(branches, union, 1);
  const all = direct.length > 0 ? direct : judgeTags(branches, union, 2);
  const verdicts = all.some(({ isConstant }) => isConstant) ? all.filter(({ isConstant }) => isConstant) : all;
  const hits = verdicts.filter(({ matching }) => matching.length > 0);
  if (hits.length > 0) {
    const left = branches.filter((branch) => hits.every(({ matching }) => matching.includes(branch)));
    const [first] = left;
    if (!first || left.length === branches.length) return undefined;
    const reasons = hits.flatMap(({ tag }): Reason[] => {
      const steps = tag.name.split(".");
      const value = valueAt(union.value, steps);
      if (!tag.lists[branches.indexOf(first)] || value === undefined) return [];
      return [tagReason(tag.name, { value, steps: [...union.steps, ...steps] })];
    });
    return because(left.length === 1 ? first.violations : selectByTag(left, union), reasons);
  }
  const missedByAll = verdicts.find(({ tagged }) => tagged.length === branches.length);
  const [miss] = missedByAll?.misses ?? [];
  if (!missedByAll || !miss) return undefined;
  const allowed = new Map(
    missedByAll.misses.flatMap(({ operand }) => operand as unknown[]).map((value) => [equalityKey(value), value]),
  );
  return [{ ...miss, operand: [...allowed.values()], unionLocation: union.location }];
}

/** `if`, `then` and `else` are stored as `anyOf: [{ allOf: [if, then] }, { allOf: [{ not: if }, else] }]`. */
function selectByCondition({ operand, branches = [], location, steps }: Violation): readonly Narrowed[] | undefined {
  const [whenMet, otherwise] = branches;
  if (branches.length !== 2 || !Array.isArray(operand)) return undefined;
  const condition = valueAt(operand, ["0", "allOf", "0"]);
  const negated = valueAt(operand, ["1", "allOf", "0", "not"]);
  if (!isDocument(condition) || !isDocument(negated) || equalityKey(condition) !== equalityKey(negated))
    return undefined;
  const isMet = otherwise?.some((violation) => violation.location.pointer === `${location.pointer}/1/allOf/0/not`);
  const met = conditionOf(isMet ? condition : { not: condition });
  const reads = fieldsRuledBy(condition).map((inner) => [...steps, ...inner]);
  return because(isMet ? whenMet : otherwise, met ? [{ condition: met, reads }] : []);
}

/** The branches that take a value of this type. */
function fittingBranches(union: Violation): Branch[] {
  const schemas = Array.isArray(union.operand) ? union.operand : [];
  return (union.branches ?? [])
    .map((violations, index): Branch => ({ violations, schema: schemas[index] }))
    .filter(({ violations }) => union.branches?.length === 1 || !violations.some((one) => missesType(one, union)));
}

/** A branch that is only a further union stands for that union's branches, whose tags compete with all the others. */
function opened(branch: Branch, union: Violation): Branch[] {
  const [inner, ...others] = branch.violations;
  if (!inner || others.length > 0 || !isUnion(inner) || inner.steps.length !== union.steps.length) return [branch];
  if (matchingBranches(inner).length > 0 || selectByCondition(inner)) return [branch];
  const within = fittingBranches(inner).flatMap((one) => opened(one, union));
  return within.length > 0 ? within : [branch];
}

function selectBranch(union: Violation): readonly Narrowed[] | undefined {
  if (matchingBranches(union).length > 0) return undefined;
  if (withoutAllowance(union.operand)) return union.branches?.[0];
  const fitting = fittingBranches(union);
  const meant =
    selectByCondition(union) ?? (fitting.length === 1 ? fitting[0]?.violations : selectByTag(fitting, union));
  if (meant) return meant;
  const leaves = fitting.flatMap((branch) => opened(branch, union));
  return leaves.some((leaf, index) => leaf !== fitting[index]) ? selectByTag(leaves, union) : undefined;
}

/** Puts the violations of the branch that was meant in the place of each union, where one stands out. */
export function resolveUnions(violations: readonly Narrowed[]): readonly Narrowed[] {
  if (!violations.some(({ branches }) => branches)) return violations;
  return violations.flatMap((violation) => {
    if (!violation.branches) return violation;
    const meant = isUnion(violation) ? because(selectBranch(violation), violation.reasons ?? []) : undefined;
    return meant ? resolveUnions(meant) : { ...violation, branches: violation.branches.map(resolveUnions) };
  });
}

/** Fewer faults are nearer. A field that is there counts for a branch, and a value of another type rules it out. */
export function nearestFirst({ branches = [], steps }: Violation): number[] {
  const weight = (inner: Violation) => {
    if (isTypeRule(inner) && inner.steps.length === steps.length) return 1000;
    return isMissingField(inner) ? 3 : 2 * (inner.surplus ?? 1);
  };
  const distance = (branch: readonly Violation[] = []) => branch.reduce((sum, inner) => sum + weight(inner), 0);
  return [...branches.keys()].sort((left, right) => distance(branches[left]) - distance(branches[right]));
}
