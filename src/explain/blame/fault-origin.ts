// Whether a fault in `errInfo` is the write's or the stored document's, where that document could not be read.
import { fieldsOfExpression } from "../../check/clauses.js";
import { isDottedName, partEntered, segmentsToSchema } from "../../check/location.js";
import { isQueryRule, stepsOf, type Violation } from "../../check/violation.js";
import type { FaultOrigin } from "../../messages/write-facts.js";
import { isIndex } from "../../mongo/bson/fields.js";
import type { Steps } from "../../mongo/bson/paths.js";
import { isDocument } from "../../mongo/bson/type.js";
import type { PipelineWrite, UpdateWrite, Write } from "../write.js";
import {
  indexWrites,
  operatorPaths,
  pipelinePaths,
  sentFields,
  type UpdatePaths,
  type WritesAround,
  withoutIndexes,
} from "./path-writes.js";
import { causes, changesValue, sendsSameFault } from "./sent-faults.js";

export type OriginFinder = (violation: Violation) => FaultOrigin;

/** In an update with more paths, no fault is known to be old, and the rest count only where they spell a fault's path. */
export const MOST_PATHS_INDEXED = 5000;

/** The schemas under these apply, or not, by what else the value holds. */
const CONDITIONAL_KEYWORDS = new Set(["anyOf", "oneOf", "not", "dependencies"]);

const COMPARISONS = new Set(["$eq", "$ne", "$gt", "$gte", "$lt", "$lte", "$in"]);

/** The path of the outermost value that decides whether a rule applies. `undefined` for a rule that always does. */
function conditionSteps({ location, steps }: Violation): Steps | undefined {
  let depth = 0;
  for (const segment of segmentsToSchema(location)) {
    if (CONDITIONAL_KEYWORDS.has(segment.keyword)) return steps.slice(0, depth);
    if (partEntered(segment)) depth++;
  }
  return undefined;
}

const isMissing = ({ keyword, field }: Violation) => field !== undefined && keyword !== "additionalProperties";

function hasDottedName(violation: Violation): boolean {
  if (isQueryRule(violation) || violation.location.segments.some(isDottedName)) return true;
  return isMissing(violation) && `${violation.field}${violation.trigger}`.includes(".");
}

/** Setting an item beyond an array's end fills the gap with nulls. */
function mayBePadding({ steps, field, value, foundType }: Violation): boolean {
  if (field !== undefined || !isIndex(steps.at(-1) ?? "")) return false;
  return foundType === "null" || (foundType === undefined && value === undefined);
}

const isUntouched = ({ over, isWrittenInside }: WritesAround) => over.length === 0 && !isWrittenInside;

/** Judges the faults that an update with operators or a pipeline has left. */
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
    const condition = conditionSteps(violation);
    if (origin !== "stored" || !condition) return origin;
    // The update may be what made the rule apply.
    return isUntouched(this.#find(condition, violation)) ? "stored" : "unknown";
  }

  /** The writes around a path that this violation's rule reads, and that path as they spell it. */
  #find(given: Steps, violation: Violation): WritesAround & { steps: Steps } {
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
    if (violation.trigger === undefined) return origin;
    const trigger = this.#find([...violation.steps, violation.trigger], violation);
    if (isUntouched(trigger)) return origin;
    const isSent = trigger.isMade && trigger.over.every(({ isCertain }) => isCertain);
    return isSent ? "write" : "unknown";
  }

  #judgePath(violation: Violation): FaultOrigin {
    if (this.#paths.spelling(stepsOf(violation)).some(changesValue)) return "write";
    const found = this.#find(stepsOf(violation), violation);
    const { over, steps } = found;
    if (over.some((write) => causes(write, steps, violation))) return "write";
    if (found.isMade && violation.keyword === "additionalProperties") return "write";
    const mayCompare = conditionSteps(violation) === undefined;
    if (mayCompare && over.some((write) => sendsSameFault(write, steps, violation))) return "write";
    if (!isUntouched(found)) return "unknown";
    // An update makes the documents on the way to what it writes, and those lack every other field.
    const parent = stepsOf(violation).slice(0, -1);
    const mayBeMade = parent.length > 0 && (isMissing(violation) || mayBePadding(violation));
    return mayBeMade && this.#find(parent, violation).isWrittenInside ? "unknown" : "stored";
  }

  /** A union is the write's if that breaks every branch, or is all that keeps one from matching. */
  #judgeBranches(branches: NonNullable<Violation["branches"]>): FaultOrigin {
    if (branches.length === 0) return "unknown";
    const isWrites = (violation: Violation) => this.#judgeRule(violation) === "write";
    const isStored = (violation: Violation) => this.#judgeRule(violation) === "stored";
    if (branches.every((branch) => branch.some(isWrites))) return "write";
    if (branches.some((branch) => branch.length > 0 && branch.every(isWrites))) return "write";
    return branches.every((branch) => branch.some(isStored)) ? "stored" : "unknown";
  }

  /** One new side is enough to break a comparison. In any other expression, the broken part may read only the rest. */
  #judgeExpression(violation: Violation): FaultOrigin {
    const { operand, thrown } = violation;
    const reads = fieldsOfExpression(operand).map((name) => this.#find(name === "" ? [] : [name], violation));
    if (reads.length === 0) return "unknown";
    if (reads.every(isUntouched)) return "stored";
    const isChanged = ({ over }: WritesAround) => over.some(changesValue);
    const isComparison = isDocument(operand) && COMPARISONS.has(Object.keys(operand)[0] ?? "") && thrown === undefined;
    const isWrites = isComparison ? reads.some(isChanged) : reads.every(isChanged);
    return isWrites ? "write" : "unknown";
  }
}

function updateOriginFinder({ change, upsert }: UpdateWrite, mostIndexed: number): OriginFinder {
  const fields = sentFields(change);
  const isReplacement = !Array.isArray(change) && !Object.keys(fields)[0]?.startsWith("$");
  // A replacement keeps nothing of the stored document but its `_id`.
  if (isReplacement)
    return (violation) => (stepsOf(violation)[0] === "_id" && fields._id === undefined ? "unknown" : "write");
  const judge = new UpdateJudge(
    Array.isArray(change) ? pipelinePaths(change) : operatorPaths(fields, upsert),
    mostIndexed,
  );
  return (violation) => {
    const origin = judge.judge(violation);
    // An upsert may have found no document.
    return origin === "stored" && upsert ? "unknown" : origin;
  };
}

/** For violations that were read from `errInfo`. Nothing is worked out until one is asked about. */
export function originFinder(write: Write | PipelineWrite, mostIndexed = MOST_PATHS_INDEXED): OriginFinder {
  if (write.kind === "insert") return () => "write";
  if (write.kind === "pipeline") return () => "unknown";
  const origins = new WeakMap<Violation, FaultOrigin>();
  let findOrigin: OriginFinder | undefined;
  return (violation) => {
    findOrigin ??= updateOriginFinder(write, mostIndexed);
    const origin = origins.get(violation) ?? findOrigin(violation);
    origins.set(violation, origin);
    return origin;
  };
}
