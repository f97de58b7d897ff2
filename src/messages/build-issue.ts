import type { Location } from "../check/location.js";
import { isMissingField, isQueryRule, stepsOf, type Violation, withBranches } from "../check/violation.js";
import { toPointer, valueAt } from "../mongo/bson/paths.js";
import { typeOf } from "../mongo/bson/type.js";
import { promoted } from "../mongo/bson/typed.js";
import { annotationsOf } from "./annotations.js";
import { customMessage } from "./custom-messages.js";
import type { Audience } from "./hints/hint.js";
import { hintFor } from "./hints/index.js";
import { type Issue, SHORTEST_LINE } from "./issue.js";
import { isSayable, type MessageContext, messageOf, trailOf } from "./message.js";
import { HIDDEN, type Privacy } from "./privacy/privacy.js";
import { shownSteps } from "./privacy/shown-steps.js";
import type { Stop } from "./schema-trail.js";
import { type Narrowed, resolveUnions } from "./unions.js";
import { WORDINGS } from "./wording/index.js";
import { ruleText } from "./wording/print.js";
import type { WriteFacts } from "./write-facts.js";

export interface IssueContext extends MessageContext {
  readonly maxIssues: number;
  /** Default: the application. */
  readonly audience?: Audience;
  /** The issues are to be counted with those of other documents, and so each is given its `rule`. */
  readonly countsCauses?: boolean;
}

function paramsOf(violation: Violation): Issue["params"] {
  const { keyword, operand } = violation;
  if (isQueryRule(violation)) return operand === undefined ? {} : { operand: promoted(operand) };
  return (isSayable(violation) && WORDINGS.get(keyword)?.params?.(violation)) || {};
}

/** Whether a schema on the way to a rule stands in a branch of the union that is on that way too. */
const isInside = ({ location }: Stop, union: Location) => location.turns.length >= union.turns.length;

/** A form needs the key that its user has sent, although a log must not hold it. */
function keepSentPath(issue: Issue, violation: Violation, { privacy, write = {} }: IssueContext): void {
  if (write.isFromPipeline) return;
  const steps = isMissingField(violation) ? violation.steps : stepsOf(violation);
  const isNamed = write.given?.(steps) !== undefined || (write.changeAt?.(steps)?.depth ?? 0) >= steps.length;
  const value = shownSteps(violation, privacy.forSender()).join(".");
  if (isNamed && value !== issue.path) Object.defineProperty(issue, "sentPath", { value });
}

/** The one place where a violation becomes public. Its wording, hint and fields all ask the same `Privacy`. */
function buildIssue(violation: Narrowed, context: IssueContext, union?: Violation): Issue {
  const { privacy, validator, write = {}, audience = "application" } = context;
  const { keyword, field, location, unionLocation } = violation;
  const steps = stepsOf(violation);
  const shown = shownSteps(violation, privacy);
  const trail = trailOf(violation, context);
  const { message, expected, fields, requirement, alternatives } = messageOf(violation, context);
  // The messages around a union are for its own issue, and not for those in its branches.
  const ownTrail = union ? trail.filter((stop) => isInside(stop, union.location)) : trail;
  const custom = validator && customMessage(violation, validator, ownTrail, context);
  const issue: Issue = {
    keyword,
    path: shown.join("."),
    message: custom?.filled ?? (write.upserted && !union ? `${message}, in the new document of an upsert` : message),
    instancePath: toPointer(shown.slice(0, violation.steps.length)),
    schemaPath: location.pointer,
    params: paramsOf(field !== undefined && shown.at(-1) !== field ? { ...violation, field: HIDDEN } : violation),
  };
  if (shown.includes(HIDDEN)) keepSentPath(issue, violation, context);
  if (!custom) {
    if (context.countsCauses || issue.message.length > SHORTEST_LINE) issue.rule = ruleText(requirement);
    if (alternatives?.length) issue.alternatives = alternatives.map(([name, index]) => ({ name, index }));
  } else {
    if (custom.withoutValues !== "") issue.customMessage = custom.withoutValues;
    if (!write.upserted && write.changeAt?.(steps)) issue.standardMessage = message;
  }

  const indexesLeftOut = isQueryRule(violation) || steps.some((step) => step.includes("."));
  const show = (value: unknown) => (steps.length > 0 ? privacy.reveal(value, steps, indexesLeftOut) : undefined);
  const raw = field === undefined ? violation.value : valueAt(violation.value, [field]);
  const rawType = raw === undefined ? undefined : typeOf(raw);
  // What is true of all branches takes neither the title nor the description of the one in which it stands.
  const { title, description } = unionLocation
    ? {
        ...annotationsOf(
          { ...violation, title: undefined },
          trail.filter((stop) => !isInside(stop, unionLocation)),
        ),
        description: undefined,
      }
    : annotationsOf(violation, trail);
  const hidden = privacy.hides(steps, indexesLeftOut);
  const hidesName = (name: string) => privacy.hidesName([...violation.steps, name]);
  const foundType = field === undefined ? violation.foundType : rawType;
  const value = show(raw);
  const previous = steps.length > 0 ? show(write.previousAt?.(steps)) : undefined;
  const hint = hintFor(violation, { audience, write, trail, validator, shown, hidden, hidesName });
  if (foundType !== undefined) issue.foundType = foundType;
  if (value !== undefined) issue.value = value;
  if (expected !== undefined) issue.expected = expected;
  if (previous !== undefined) issue.previous = previous;
  if (write.wasStored?.(violation) && !write.isSet?.(steps)) issue.preexisting = true;
  if (fields !== undefined) issue.fields = fields;
  if (title !== undefined) issue.title = title;
  if (description !== undefined) issue.description = description;
  if (hint !== undefined) issue.hint = hint;
  return issue;
}

/** What should have been encrypted is a secret, whichever rule would quote it. */
export function hidingUnencrypted(privacy: Privacy, violations: readonly Violation[]): Privacy {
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

/** A document's issues, and how many more there are than `maxIssues`. Branches have as many again between them. */
export function buildIssues(
  violations: readonly Violation[],
  given: IssueContext,
): { issues: Issue[]; dropped: number } {
  const context = { ...given, privacy: hidingUnencrypted(hidingCopies(given.privacy, given.write), violations) };
  let roomInBranches = context.maxIssues;
  const build = (violation: Narrowed, union?: Violation): Issue => {
    const issue = buildIssue(violation, context, union);
    if (!violation.branches) return issue;
    // A branch that failed keeps one issue in any case: an empty branch is one that matched.
    issue.branches = violation.branches.map((branch) => {
      const kept = branch.slice(0, Math.max(roomInBranches, 1));
      roomInBranches -= kept.length;
      return kept.map((inner) => build(inner, violation));
    });
    dropRepeatedHints(issue);
    return issue;
  };
  const issues: Issue[] = [];
  let dropped = 0;
  for (const violation of violations) {
    // Resolving a union costs far more than finding it, so each one beyond the limit counts as a single issue.
    const shouldResolve = violation.branches && issues.length < context.maxIssues;
    const resolved = shouldResolve ? resolveUnions([violation]) : [violation];
    for (const one of resolved) {
      if (issues.length < context.maxIssues) issues.push(build(one));
      else dropped += one.surplus ?? 1;
    }
  }
  return { issues, dropped };
}
