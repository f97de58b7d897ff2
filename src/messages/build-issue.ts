import type { Location } from "../check/location.js";
import { needsValue } from "../check/presence.js";
import type { EnclosingSchema } from "../check/schema-trail.js";
import type { ResolvedViolation } from "../check/unions.js";
import {
  getSteps,
  isMissingField,
  isQueryRule,
  isWholeDouble,
  needsInteger,
  type Violation,
} from "../check/violation.js";
import { type Steps, toPointer, valueAt } from "../mongo/bson/fields.js";
import { typeOf } from "../mongo/bson/type.js";
import { isRunningLow, spend } from "../mongo/work/meter.js";
import { type Annotations, findAnnotations } from "./annotations.js";
import { type CustomMessage, findCustomMessage } from "./custom-messages.js";
import type { Audience } from "./hints/hint.js";
import { findHint } from "./hints/index.js";
import { type Issue, SHORTEST_LINE } from "./issue.js";
import { describeViolation, findViolationTrail, type MessageContext } from "./message.js";
import { HIDDEN } from "./privacy/privacy.js";
import { hidesUndeclared, shownSteps } from "./privacy/shown-steps.js";
import { buildParams } from "./wording/index.js";
import { messageText, ruleText } from "./wording/print.js";
import type { Drift } from "./write-facts.js";

export interface IssueContext extends MessageContext {
  readonly maxIssues: number;
  /** Default: the application. */
  readonly audience?: Audience;
  /** The issues will be counted with those of other documents, so each needs its `rule`. */
  readonly countsCauses?: boolean;
  readonly hasNoHints?: boolean;
}

/** About the work that one issue takes. */
const ISSUE_TICKS = 300;

/** Where a violation stands in the document and in the validator, and how much of it may be shown. */
interface Place {
  readonly steps: Steps;
  /** The steps as they may be printed. */
  readonly shown: Steps;
  readonly trail: readonly EnclosingSchema[];
  /** The steps come from a dotted name, which passes through arrays without naming an item. */
  readonly indexesLeftOut: boolean;
  readonly isValueHidden: boolean;
}

function locate(violation: Violation, context: IssueContext): Place {
  const { privacy, validator } = context;
  const steps = getSteps(violation);
  const indexesLeftOut = isQueryRule(violation) || steps.some((step) => step.includes("."));
  const shown = shownSteps(violation, privacy, validator);
  const trail = findViolationTrail(violation, context);
  return { steps, shown, trail, indexesLeftOut, isValueHidden: privacy.hides(steps, indexesLeftOut) };
}

/**
 * The one place where a violation becomes public. Its message, hint and fields all ask the same `Privacy`. `union` is
 * given for a violation that is listed in a branch of that union.
 */
export function buildIssue(violation: ResolvedViolation, context: IssueContext, union?: Violation): Issue {
  const { privacy, write = {} } = context;
  spend(ISSUE_TICKS);
  const place = locate(violation, context);
  const { steps, shown, trail } = place;
  const { requirement, expected, fields, alternatives } = describeViolation(violation, context, trail);
  const message = messageText(requirement);
  // A violation's keyword is any text that `errInfo` gives, so the compiler cannot pair it with its params.
  const issue = {
    keyword: violation.keyword,
    path: shown.join("."),
    message: write.upserted && !union ? `${message}, in the new document of an upsert` : message,
    instancePath: toPointer(shown.slice(0, violation.steps.length)),
    schemaPath: violation.location.pointer,
    params: buildParams(violation, shown),
  } as Issue;
  if (shown.includes(HIDDEN)) addSentPath(issue, violation, context);

  // A custom message outside a union is for the union's own issue, and not for those in its branches.
  const ownTrail = union ? trail.filter((enclosing) => isInsideUnion(enclosing, union.location)) : trail;
  const custom = findCustomMessage(violation, ownTrail, context);
  if (custom) {
    const isUpdated = !write.upserted && write.changeAt?.(steps) !== undefined;
    if (isUpdated || !namesFormat(violation, custom)) issue.standardMessage = issue.message;
    issue.message = custom.filled;
    if (custom.withoutValues !== "") issue.customMessage = custom.withoutValues;
    if (context.countsCauses && !namesFormat(violation, custom))
      issue.rule = `${custom.general} (${ruleText(requirement)})`;
  } else {
    if (context.countsCauses || issue.message.length > SHORTEST_LINE) issue.rule = ruleText(requirement);
    if (alternatives?.length) issue.alternatives = alternatives;
  }

  addValues(issue, violation, place, context);
  if (expected !== undefined) issue.expected = expected;
  if (write.wasStored?.(violation) && !write.isSet?.(steps)) issue.preexisting = true;
  if (write.originOf?.(violation) === "unknown") issue.mayBePreexisting = true;
  // A team may want its server stricter than its Mongoose model, so a model gives only a hint.
  const drift = union ? undefined : write.findDrift?.(violation);
  if (drift && !drift.model) issue.drift = true;
  if (place.isValueHidden && privacy.isSecret(steps, place.indexesLeftOut))
    Object.defineProperty(issue, "isSecret", { value: true });
  if (needsValue(violation, trail)) Object.defineProperty(issue, "needsValue", { value: true });
  if (needsInteger(violation)) Object.defineProperty(issue, "needsInteger", { value: true });
  if (isWholeDouble(violation)) Object.defineProperty(issue, "isWholeDouble", { value: true });
  if (fields !== undefined) issue.fields = fields;

  const { title, description } = annotate(violation, trail);
  if (title !== undefined) issue.title = title;
  if (description !== undefined) issue.description = description;
  const hint = context.hasNoHints || isRunningLow() ? undefined : buildHint(violation, context, place, drift);
  if (hint !== undefined) issue.hint = hint;
  return issue;
}

/** The message that we store for a library's format has the rule and the value, and says more than its pattern. */
const namesFormat = ({ keyword }: Violation, { filled }: CustomMessage) =>
  keyword === "pattern" && /^must be .+, found /.test(filled);

export function buildHint(
  violation: Violation,
  context: IssueContext,
  { trail, shown, isValueHidden }: Place = locate(violation, context),
  drift?: Drift,
): string | undefined {
  const { privacy, validator, write = {}, audience = "application" } = context;
  const hidesName = (name: string) => hidesUndeclared(name, violation, privacy, validator);
  return findHint(violation, { audience, write, drift, trail, validator, shown, hidden: isValueHidden, hidesName });
}

/** Adds the type and the value that were found, and the value that an update replaced. */
function addValues(issue: Issue, violation: Violation, place: Place, { privacy, write }: IssueContext): void {
  let { value, foundType } = violation;
  if (violation.field !== undefined) {
    value = valueAt(value, [violation.field]);
    foundType = value === undefined ? undefined : typeOf(value);
  }
  if (foundType !== undefined) issue.foundType = foundType;

  const { steps, indexesLeftOut, isValueHidden } = place;
  if (isValueHidden || steps.length === 0) return;
  const shown = privacy.reveal(value, steps, indexesLeftOut);
  if (shown !== undefined) issue.value = shown;
  const previous = privacy.reveal(write?.previousAt?.(steps), steps, indexesLeftOut);
  if (previous !== undefined) issue.previous = previous;
}

/** A form needs the key that its user has sent, although a log must not hold it. */
function addSentPath(issue: Issue, violation: Violation, { privacy, validator, write = {} }: IssueContext): void {
  if (write.isFromPipeline) return;
  const steps = isMissingField(violation) ? violation.steps : getSteps(violation);
  const isNamedByWrite = write.given?.(steps) !== undefined || (write.changeAt?.(steps)?.depth ?? 0) >= steps.length;
  if (!isNamedByWrite && write.originOf?.(violation) !== "write") return;
  const value = shownSteps(violation, privacy.forSender(), validator).join(".");
  if (value !== issue.path) Object.defineProperty(issue, "sentPath", { value });
}

/** The schema and the union both lie on the way to one rule, so their depths tell which holds the other. */
const isInsideUnion = ({ location }: EnclosingSchema, union: Location) =>
  location.segments.length >= union.segments.length;

/** A violation that speaks for all branches takes neither the title nor the description of the one that it is from. */
function annotate(violation: ResolvedViolation, trail: readonly EnclosingSchema[]): Annotations {
  const { unionLocation } = violation;
  if (!unionLocation) return findAnnotations(violation, trail);
  const outside = trail.filter((enclosing) => !isInsideUnion(enclosing, unionLocation));
  return { title: findAnnotations({ ...violation, title: undefined }, outside).title };
}
