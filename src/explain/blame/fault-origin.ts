// Tells whether the write caused a fault in `errInfo`, or the stored document had it already, where that document
// could not be read. All that there is to go by is which paths the write touches, and with which values.
import { listExpressionFields } from "../../check/clauses.js";
import { isDottedName, partEntered, segmentsToSchema } from "../../check/location.js";
import { getSteps, isMissingField, isQueryRule, type Violation } from "../../check/violation.js";
import type { FaultOrigin } from "../../messages/write-facts.js";
import { isIndex, type Steps } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import type { PipelineWrite, UpdateWrite, Write } from "../write.js";
import type { UpdatePaths, WritesAround } from "./path-writes.js";
import { getSentFields, indexWrites, listOperatorPaths, listPipelinePaths, withoutIndexes } from "./path-writes.js";
import { changesValue, sendsSameFault, surelyCauses } from "./sent-faults.js";

export type OriginFinder = (violation: Violation) => FaultOrigin;

/** An update's further paths are not indexed. No fault is then known to be old. */
export const MOST_PATHS_INDEXED = 5000;

/** Whether a schema under one of these applies depends on the rest of the value. */
const CONDITIONAL_KEYWORDS = new Set(["anyOf", "oneOf", "not", "dependencies"]);

const COMPARISONS = new Set(["$eq", "$ne", "$gt", "$gte", "$lt", "$lte", "$in"]);

/** The path of the outermost value that decides whether a rule applies. `undefined` for a rule that always does. */
function findConditionPath({ location, steps }: Violation): Steps | undefined {
  let depth = 0;
  for (const segment of segmentsToSchema(location)) {
    if (CONDITIONAL_KEYWORDS.has(segment.keyword)) return steps.slice(0, depth);
    if (partEntered(segment)) depth++;
  }
  return undefined;
}

function hasDottedName(violation: Violation): boolean {
  if (isQueryRule(violation) || violation.location.segments.some(isDottedName)) return true;
  return isMissingField(violation) && `${violation.field}${violation.trigger}`.includes(".");
}

/** Setting an item beyond an array's end fills the gap with nulls. */
function mayBePadding({ steps, field, value, foundType }: Violation): boolean {
  if (field !== undefined || !isIndex(steps.at(-1) ?? "")) return false;
  return foundType === "null" || (foundType === undefined && value === undefined);
}

const isUntouched = ({ atOrAbove, isWrittenInside }: WritesAround) => atOrAbove.length === 0 && !isWrittenInside;

class UpdateJudge {
  readonly #paths: UpdatePaths;
  readonly #mostIndexed: number;
  #exact: ReturnType<typeof indexWrites> | undefined;
  #throughArrays: ReturnType<typeof indexWrites> | undefined;

  constructor(paths: UpdatePaths, mostIndexed: number) {
    this.#mostIndexed = mostIndexed;
    this.#paths = paths;
  }

  judge(violation: Violation): FaultOrigin {
    const origin = this.#judgeRule(violation);
    const condition = findConditionPath(violation);
    if (origin !== "stored" || !condition) return origin;
    // The update may be what made the rule apply.
    return isUntouched(this.#findWrites(condition, violation)) ? "stored" : "unknown";
  }

  /** The writes at, above and below a path. For a rule with a dotted name, array indexes are left out of all paths. */
  #findWrites(given: Steps, violation: Violation): WritesAround & { steps: Steps } {
    if (!hasDottedName(violation)) {
      this.#exact ??= indexWrites(this.#paths, false, this.#mostIndexed);
      return { ...this.#exact(given), steps: given };
    }
    const steps = withoutIndexes(given.flatMap((step) => step.split(".")));
    this.#throughArrays ??= indexWrites(this.#paths, true, this.#mostIndexed);
    return { ...this.#throughArrays(steps), steps };
  }

  #judgeRule(violation: Violation): FaultOrigin {
    if (violation.keyword === "$expr") return this.#judgeExpression(violation);
    const origin = this.#judgePath(violation);
    if (origin === "write") return origin;
    if (violation.branches && origin === "unknown") return this.#judgeBranches(violation.branches);
    // A field that `dependencies` asks for is also the write's fault if the write added the field that triggers it.
    if (violation.trigger === undefined) return origin;
    const trigger = this.#findWrites([...violation.steps, violation.trigger], violation);
    if (isUntouched(trigger)) return origin;
    const isSent = trigger.createsField && trigger.atOrAbove.every(({ isCertain }) => isCertain);
    return isSent ? "write" : "unknown";
  }

  #judgePath(violation: Violation): FaultOrigin {
    if (this.#paths.findExact(getSteps(violation)).some(changesValue)) return "write";
    const found = this.#findWrites(getSteps(violation), violation);
    const { atOrAbove, steps } = found;
    if (atOrAbove.some((write) => surelyCauses(write, steps, violation))) return "write";
    if (found.createsField && violation.keyword === "additionalProperties") return "write";
    const mayCompare = findConditionPath(violation) === undefined;
    if (mayCompare && atOrAbove.some((write) => sendsSameFault(write, steps, violation))) return "write";
    if (!isUntouched(found)) return "unknown";
    // An update makes the documents on the way to what it writes, and those lack every other field.
    const parent = getSteps(violation).slice(0, -1);
    // A query does not care whether the parent exists.
    const isRequired = isMissingField(violation) && !isQueryRule(violation);
    const mayBeMade = parent.length > 0 && (isRequired || mayBePadding(violation));
    return mayBeMade && this.#findWrites(parent, violation).isWrittenInside ? "unknown" : "stored";
  }

  /** The write is at fault for a union if it breaks every branch, or is all that keeps one branch from matching. */
  #judgeBranches(branches: NonNullable<Violation["branches"]>): FaultOrigin {
    if (branches.length === 0) return "unknown";
    const isWritesFault = (violation: Violation) => this.#judgeRule(violation) === "write";
    const isStored = (violation: Violation) => this.#judgeRule(violation) === "stored";
    if (branches.every((branch) => branch.some(isWritesFault))) return "write";
    if (branches.some((branch) => branch.length > 0 && branch.every(isWritesFault))) return "write";
    return branches.every((branch) => branch.some(isStored)) ? "stored" : "unknown";
  }

  /** Changing one side is enough to break a comparison. Any other expression is the write's fault only if it changed all fields. */
  #judgeExpression(violation: Violation): FaultOrigin {
    const { operand, thrown } = violation;
    const reads = listExpressionFields(operand).map((name) => this.#findWrites(name === "" ? [] : [name], violation));
    if (reads.length === 0) return "unknown";
    if (reads.every(isUntouched)) return "stored";
    const isChanged = ({ atOrAbove }: WritesAround) => atOrAbove.some(changesValue);
    const isComparison = isDocument(operand) && COMPARISONS.has(Object.keys(operand)[0] ?? "") && thrown === undefined;
    const isWritesFault = isComparison ? reads.some(isChanged) : reads.every(isChanged);
    return isWritesFault ? "write" : "unknown";
  }
}

function createUpdateOriginFinder({ change, upsert }: UpdateWrite, mostIndexed: number): OriginFinder {
  const fields = getSentFields(change);
  const isReplacement = !Array.isArray(change) && !Object.keys(fields)[0]?.startsWith("$");
  // A replacement keeps nothing of the stored document but its `_id`.
  if (isReplacement) {
    const keepsStoredId = fields._id === undefined;
    return (violation) => (keepsStoredId && getSteps(violation)[0] === "_id" ? "unknown" : "write");
  }
  const paths = Array.isArray(change) ? listPipelinePaths(change) : listOperatorPaths(fields, upsert);
  const judge = new UpdateJudge(paths, mostIndexed);
  return (violation) => {
    const origin = judge.judge(violation);
    // An upsert may have found no document.
    return origin === "stored" && upsert ? "unknown" : origin;
  };
}

/** For violations that were read from `errInfo`. Nothing is worked out until one is asked about. */
export function createOriginFinder(write: Write | PipelineWrite, mostIndexed = MOST_PATHS_INDEXED): OriginFinder {
  if (write.kind === "insert") return () => "write";
  if (write.kind === "pipeline") return () => "unknown";
  const origins = new WeakMap<Violation, FaultOrigin>();
  let findOrigin: OriginFinder | undefined;
  return (violation) => {
    findOrigin ??= createUpdateOriginFinder(write, mostIndexed);
    const origin = origins.get(violation) ?? findOrigin(violation);
    origins.set(violation, origin);
    return origin;
  };
}
