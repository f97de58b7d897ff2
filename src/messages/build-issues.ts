import { type ResolvedViolation, resolveUnions } from "../check/unions.js";
import { stepsOf, type Violation, withBranches } from "../check/violation.js";
import { isRunningLow, Meter, OverBudget } from "../mongo/work/meter.js";
import { buildIssue, type IssueContext } from "./build-issue.js";
import type { Issue } from "./issue.js";
import type { Privacy } from "./privacy/privacy.js";
import { count } from "./wording/phrases.js";
import type { WriteFacts } from "./write-facts.js";

/** What should have been encrypted is a secret, whichever rule would quote it. */
export function hideUnencrypted(privacy: Privacy, violations: readonly Violation[]): Privacy {
  const unencrypted = withBranches(violations).filter(({ keyword }) => keyword === "encrypt");
  return privacy.alsoHiding(unencrypted.map(stepsOf));
}

/** A secret stays one where an update has copied it to. What is computed in its own place is covered already. */
function hidingCopies(given: Privacy, { copies = [] }: WriteFacts = {}): Privacy {
  let privacy = given;
  for (const { from, to, value } of copies)
    if (from.join(".") !== to.join(".") && privacy.forSender().hidesPartOf(value, from))
      privacy = privacy.alsoHiding([to]);
  return privacy;
}

/** Branches that fail for the same reason get the same hint, and often their union does too. The first keeps it. */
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

/** Builds an issue with those in its branches, of which it keeps about `room`. `size` counts them all. */
function buildWithBranches(
  violation: ResolvedViolation,
  context: IssueContext,
  room: number,
): { issue: Issue; size: number } {
  let size = 0;
  let roomLeft = room;
  const build = (one: ResolvedViolation, union?: Violation): Issue => {
    size++;
    const issue = buildIssue(one, context, union);
    if (!one.branches) return issue;
    // A branch that failed keeps one issue in any case: an empty branch is one that matched.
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
 * Makes one document's violations into issues, one at a time, so that its caller can stop at any point. It keeps
 * `maxIssues`, and as many again in branches, within a `room` for both together.
 */
export class IssueBuilder {
  readonly issues: Issue[] = [];
  /** The number of issues, with those in branches. */
  size = 0;
  /** The violations that are still to come, from the last to the first. */
  readonly #waiting: ResolvedViolation[];
  /** The context with the privacy that these violations call for. */
  #guarded: IssueContext | undefined;
  #passedOver = 0;
  #isUncounted = false;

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
    const { privacy, write, maxIssues } = this.context;
    this.#guarded ??= { ...this.context, privacy: hideUnencrypted(hidingCopies(privacy, write), this.violations) };

    const [violation, ...others] = resolveUnions(this.#waiting.slice(-1));
    const inBranches = this.size - this.issues.length;
    const roomInBranches = isRunningLow() ? 0 : Math.min(maxIssues - inBranches, room - this.size - 1);
    const built = violation && buildWithBranches(violation, this.#guarded, roomInBranches);

    this.#waiting.pop();
    for (const other of others.reverse()) this.#waiting.push(other);
    if (built) {
      this.issues.push(built.issue);
      this.size += built.size;
    }
    this.#passOverSurpluses();
  }

  /** How many issues were left out, in words. Resolving a union costs far more than finding it, so each counts as one. */
  describeRest(): string | undefined {
    let rest = this.#passedOver;
    for (const { surplus = 1 } of this.#waiting) rest += surplus;
    if (rest === 0) return undefined;
    const isUncounted = this.#isUncounted || this.#waiting.some((violation) => violation.isUncounted);
    const limit = this.issues.length >= this.context.maxIssues ? "maxIssues" : "the limits of one call";
    return `${isUncounted ? "at least " : ""}${count(rest, "more issue")} beyond ${limit}`;
  }

  /** A surplus always follows a violation that was kept. */
  #passOverSurpluses(): void {
    for (let next = this.#waiting.at(-1); next?.surplus; next = this.#waiting.at(-1)) {
      this.#passedOver += next.surplus;
      if (next.isUncounted) this.#isUncounted = true;
      this.#waiting.pop();
    }
  }
}

/** Several times what a thousand ordinary issues take. */
const LONGEST_AT_ONCE_MS = 200;

/** A document's first `maxIssues` issues, for a caller that cannot give way. Where they take too long, there are fewer. */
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
