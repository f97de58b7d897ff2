import { type ResolvedViolation, resolveUnions } from "../check/unions.js";
import { getSteps, type Violation, withBranches } from "../check/violation.js";
import { isRunningLow, Meter, OverBudget } from "../mongo/work/meter.js";
import { buildIssue, type IssueContext } from "./build-issue.js";
import type { Issue } from "./issue.js";
import type { Privacy } from "./privacy/privacy.js";
import { count } from "./wording/phrases.js";
import type { WriteFacts } from "./write-facts.js";

/** A value that should have been encrypted is a secret, whichever rule would quote it. */
export function hideUnencrypted(privacy: Privacy, violations: readonly Violation[]): Privacy {
  const unencrypted = withBranches(violations).filter(({ keyword }) => keyword === "encrypt");
  return privacy.alsoHiding(unencrypted.map(getSteps));
}

/** A secret stays hidden at the place to which an update has copied it. */
function hideCopies(given: Privacy, { copies = [] }: WriteFacts = {}): Privacy {
  let privacy = given;
  for (const { from, to, value } of copies) {
    const isMoved = from.join(".") !== to.join(".");
    if (isMoved && privacy.forSender().hidesPartOf(value, from)) privacy = privacy.alsoHiding([to]);
  }
  return privacy;
}

/** A union and its branches often get the same hint. Only the first issue keeps it. */
function dropRepeatedHints(union: Issue): void {
  const given = new Set<string>();
  const visit = (issue: Issue) => {
    if (issue.hint !== undefined) {
      const key = `${issue.path} ${issue.hint}`;
      if (given.has(key)) delete issue.hint;
      given.add(key);
    }
    for (const inner of issue.branches?.flat() ?? []) visit(inner);
  };
  visit(union);
}

/** Builds an issue, with about `room` issues in its branches. `size` counts that issue and all those inside it. */
function buildWithBranches(violation: ResolvedViolation, context: IssueContext, room: number) {
  let size = 0;
  let roomLeft = room;
  const build = (one: ResolvedViolation, union?: Violation): Issue => {
    size++;
    const issue = buildIssue(one, context, union);
    if (!one.branches) return issue;
    // A branch that failed always keeps one issue, because an empty branch means a match.
    issue.branches = one.branches.map((branch) => {
      const kept = branch.slice(0, Math.max(roomLeft, 1)).filter(({ surplus }) => !surplus);
      roomLeft -= kept.length;
      return kept.map((inner) => build(inner, one));
    });
    dropRepeatedHints(issue);
    return issue;
  };
  return { issue: build(violation), size };
}

/**
 * Makes one document's violations into issues, one at a time, so that the caller can stop at any point. It builds up to
 * `maxIssues` issues, and as many again inside their branches. The caller's `room` limits the two together.
 */
export class IssueBuilder {
  readonly issues: Issue[] = [];
  /** The number of issues, with those in branches. */
  size = 0;
  /** The violations that are still to come, from the last to the first. */
  readonly #waiting: ResolvedViolation[];
  /** The context, with a privacy that also hides unencrypted values and copied secrets. */
  #strictContext: IssueContext | undefined;
  /** The violations that the check only counted, and whether it broke that count off. */
  #skipped = 0;
  #isCountIncomplete = false;

  constructor(
    private readonly violations: readonly Violation[],
    readonly context: IssueContext,
  ) {
    this.#waiting = violations.toReversed();
  }

  hasNext(room = Number.POSITIVE_INFINITY): boolean {
    return this.#waiting.length > 0 && this.issues.length < this.context.maxIssues && this.size < room;
  }

  /** Adds an issue. If it throws, nothing has changed. */
  addNext(room = Number.POSITIVE_INFINITY): void {
    this.#strictContext ??= this.#createStrictContext();
    const [violation, ...others] = resolveUnions(this.#waiting.slice(-1));
    const built = violation && buildWithBranches(violation, this.#strictContext, this.#measureBranchRoom(room));

    this.#waiting.pop();
    for (const other of others.reverse()) this.#waiting.push(other);
    if (built) {
      this.issues.push(built.issue);
      this.size += built.size;
    }
    this.#skipSurpluses();
  }

  /** How many issues were left out, in words. A union counts as one, as resolving it would cost too much. */
  describeRest(): string | undefined {
    let rest = this.#skipped;
    for (const { surplus = 1 } of this.#waiting) rest += surplus;
    if (rest === 0) return undefined;
    const isUncounted = this.#isCountIncomplete || this.#waiting.some((violation) => violation.isUncounted);
    const limit = this.issues.length >= this.context.maxIssues ? "maxIssues" : "the limits of one call";
    return `${isUncounted ? "at least " : ""}${count(rest, "more issue")} beyond ${limit}`;
  }

  #createStrictContext(): IssueContext {
    const { context } = this;
    const privacy = hideUnencrypted(hideCopies(context.privacy, context.write), this.violations);
    return privacy === context.privacy ? context : { ...context, privacy };
  }

  #measureBranchRoom(room: number): number {
    if (isRunningLow()) return 0;
    const inBranches = this.size - this.issues.length;
    return Math.min(this.context.maxIssues - inBranches, room - this.size - 1);
  }

  /** A surplus always follows a violation that was kept, so it is never the first to wait. */
  #skipSurpluses(): void {
    for (let next = this.#waiting.at(-1); next?.surplus; next = this.#waiting.at(-1)) {
      this.#skipped += next.surplus;
      if (next.isUncounted) this.#isCountIncomplete = true;
      this.#waiting.pop();
    }
  }
}

/** Several times what a thousand ordinary issues take. */
const LONGEST_AT_ONCE_MS = 200;

/** A document's first `maxIssues` issues, for a synchronous caller. There are fewer if building them takes too long. */
export function buildIssues(violations: readonly Violation[], context: IssueContext): Issue[] {
  const builder = new IssueBuilder(violations, context);
  if (builder.hasNext()) builder.addNext();
  try {
    new Meter(LONGEST_AT_ONCE_MS).run(() => {
      while (builder.hasNext()) builder.addNext();
    });
  } catch (error) {
    if (!(error instanceof OverBudget)) throw error;
  }
  return builder.issues;
}
