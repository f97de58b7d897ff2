import type { Location } from "../check/location.js";
import type { EnclosingSchema } from "../check/schema-trail.js";
import type { ResolvedViolation } from "../check/unions.js";
import { isMissingField, isQueryRule, isRuleKnown, stepsOf, type Violation } from "../check/violation.js";
import { toPointer, valueAt } from "../mongo/bson/paths.js";
import { typeOf } from "../mongo/bson/type.js";
import { promoted } from "../mongo/bson/typed.js";
import { isRunningLow, spend } from "../mongo/work/meter.js";
import { annotationsOf } from "./annotations.js";
import { customMessage } from "./custom-messages.js";
import type { Audience } from "./hints/hint.js";
import { hintFor } from "./hints/index.js";
import { type Issue, SHORTEST_LINE } from "./issue.js";
import { type MessageContext, messageOf, trailOf } from "./message.js";
import { HIDDEN } from "./privacy/privacy.js";
import { hidesUndeclared, shownSteps } from "./privacy/shown-steps.js";
import { WORDINGS } from "./wording/index.js";
import { ruleText } from "./wording/print.js";

export interface IssueContext extends MessageContext {
  readonly maxIssues: number;
  /** Default: the application. */
  readonly audience?: Audience;
  /** The issues are to be counted with those of other documents, and so each is given its `rule`. */
  readonly countsCauses?: boolean;
  readonly hasNoHints?: boolean;
}

/** About what one issue takes. */
const ISSUE_TICKS = 300;

function paramsOf(violation: Violation): Issue["params"] {
  const { keyword, operand } = violation;
  if (isQueryRule(violation)) return operand === undefined ? {} : { operand: promoted(operand) };
  return (isRuleKnown(violation) && WORDINGS.get(keyword)?.params?.(violation)) || {};
}

/** Whether a schema on the way to a rule stands in a branch of the union that is on that way too. */
const isInside = ({ location }: EnclosingSchema, union: Location) => location.segments.length >= union.segments.length;

/** A form needs the key that its user has sent, although a log must not hold it. */
function keepSentPath(issue: Issue, violation: Violation, { privacy, validator, write = {} }: IssueContext): void {
  if (write.isFromPipeline) return;
  const steps = isMissingField(violation) ? violation.steps : stepsOf(violation);
  const isNamed = write.given?.(steps) !== undefined || (write.changeAt?.(steps)?.depth ?? 0) >= steps.length;
  const value = shownSteps(violation, privacy.forSender(), validator).join(".");
  const isSent = isNamed || write.originOf?.(violation) === "write";
  if (isSent && value !== issue.path) Object.defineProperty(issue, "sentPath", { value });
}

const leavesOutIndexes = (violation: Violation) =>
  isQueryRule(violation) || stepsOf(violation).some((step) => step.includes("."));

export function buildHint(
  violation: Violation,
  context: IssueContext,
  shown = shownSteps(violation, context.privacy, context.validator),
  trail = trailOf(violation, context),
): string | undefined {
  const { privacy, validator, write = {}, audience = "application" } = context;
  const hidden = privacy.hides(stepsOf(violation), leavesOutIndexes(violation));
  const hidesName = (name: string) => hidesUndeclared(name, violation, privacy, validator);
  return hintFor(violation, { audience, write, trail, validator, shown, hidden, hidesName });
}

/** The one place where a violation becomes public. Its wording, hint and fields all ask the same `Privacy`. */
export function buildIssue(violation: ResolvedViolation, context: IssueContext, union?: Violation): Issue {
  const { privacy, validator, write = {} } = context;
  const { keyword, field, location, unionLocation } = violation;
  spend(ISSUE_TICKS);
  const steps = stepsOf(violation);
  const shown = shownSteps(violation, privacy, validator);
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
    params: paramsOf(field !== undefined && shown.at(-1) !== field ? { ...violation, field: shown.at(-1) } : violation),
  };
  if (shown.includes(HIDDEN)) keepSentPath(issue, violation, context);
  if (!custom) {
    if (context.countsCauses || issue.message.length > SHORTEST_LINE) issue.rule = ruleText(requirement);
    if (alternatives?.length) issue.alternatives = alternatives.map(([name, index]) => ({ name, index }));
  } else {
    if (custom.withoutValues !== "") issue.customMessage = custom.withoutValues;
    if (!write.upserted && write.changeAt?.(steps)) issue.standardMessage = message;
  }

  const indexesLeftOut = leavesOutIndexes(violation);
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
  const foundType = field === undefined ? violation.foundType : rawType;
  const value = show(raw);
  const previous = steps.length > 0 ? show(write.previousAt?.(steps)) : undefined;
  const hint = context.hasNoHints || isRunningLow() ? undefined : buildHint(violation, context, shown, trail);
  if (foundType !== undefined) issue.foundType = foundType;
  if (value !== undefined) issue.value = value;
  if (expected !== undefined) issue.expected = expected;
  if (previous !== undefined) issue.previous = previous;
  if (write.wasStored?.(violation) && !write.isSet?.(steps)) issue.preexisting = true;
  if (write.originOf?.(violation) === "unknown") issue.mayBePreexisting = true;
  if (hidden && privacy.forSender().hides(steps, indexesLeftOut))
    Object.defineProperty(issue, "isSecret", { value: true });
  if (fields !== undefined) issue.fields = fields;
  if (title !== undefined) issue.title = title;
  if (description !== undefined) issue.description = description;
  if (hint !== undefined) issue.hint = hint;
  return issue;
}
