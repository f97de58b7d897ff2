import type { Document } from "mongodb";
import { schemaSteps, toPointer, valueAt } from "../bson/paths.js";
import { typeOf } from "../bson/type.js";
import { promoted } from "../bson/typed.js";
import { isQueryRule, stepsOf, type Violation, withBranches } from "../rules/violation.js";
import { annotationsOf } from "./annotations.js";
import { customMessage } from "./custom-messages.js";
import type { WriteFacts } from "./hints/hint.js";
import { hintFor } from "./hints/index.js";
import type { Issue } from "./issue.js";
import { HIDDEN, type Privacy } from "./privacy/privacy.js";
import { shownSteps } from "./privacy/shown-steps.js";
import { trailTo } from "./schema-trail.js";
import { resolveUnions } from "./unions.js";
import { WORDINGS } from "./wording/index.js";
import { found } from "./wording/phrases.js";
import { queryMessage } from "./wording/queries.js";

export interface IssueContext {
  readonly privacy: Privacy;
  /** The validator whose rules were broken, where it is known. */
  readonly validator?: Document;
  /** What the templates of custom messages read. */
  readonly document?: Document;
  readonly write?: WriteFacts;
  readonly maxIssues: number;
}

function wordsOf(violation: Violation, privacy: Privacy): Pick<Issue, "message" | "params"> {
  const { keyword, operand, field, branches, matching } = violation;
  if (isQueryRule(violation)) {
    return {
      message: queryMessage(violation, privacy),
      params: operand === undefined ? {} : { operand: promoted(operand) },
    };
  }
  const wording = WORDINGS.get(keyword);
  if (!wording || (operand === undefined && field === undefined && !branches && !matching)) {
    return { message: `breaks the schema's ${keyword} rule${found(violation, privacy, "typed")}`, params: {} };
  }
  const message = wording.rule(violation, privacy) + (wording.found?.(violation, privacy) ?? "");
  return { message, params: wording.params?.(violation) ?? {} };
}

/** The one place where a violation becomes public, and so the one place where values are hidden. */
function buildIssue(violation: Violation, context: IssueContext, union?: Violation): Issue {
  const { privacy, validator, write = {} } = context;
  const { keyword, field, schemaPath } = violation;
  const steps = stepsOf(violation);
  const shown = shownSteps(violation, privacy);
  const isNameHidden = field !== undefined && shown.at(-1) !== field;
  const isQuery = isQueryRule(violation);
  const trail = validator && violation.schema && !isQuery ? trailTo(validator, schemaPath) : [];
  const words = wordsOf(isNameHidden ? { ...violation, field: HIDDEN } : violation, privacy);
  // The messages around a union are for its own issue, and not for those in its branches.
  const ownTrail = union ? trail.filter(({ place }) => place.length > schemaSteps(union.schemaPath).length) : trail;
  const message = (validator && customMessage(violation, validator, ownTrail, context)) ?? words.message;
  const { params } = words;
  const issue: Issue = {
    keyword,
    path: shown.join("."),
    message,
    instancePath: toPointer(shown.slice(0, violation.steps.length)),
    schemaPath,
    params,
  };

  const indexesLeftOut = isQuery || steps.some((step) => step.includes("."));
  const raw = field === undefined ? violation.value : valueAt(violation.value, [field]);
  const foundType = field === undefined ? violation.foundType : raw === undefined ? undefined : typeOf(raw);
  const value = steps.length > 0 ? privacy.reveal(raw, steps, indexesLeftOut) : undefined;
  const { title, description } = annotationsOf(violation, trail);
  const hidesName = (name: string) => privacy.hidesName([...violation.steps, name]);
  const hint = hintFor(violation, { write, trail, hidden: privacy.hides(steps, indexesLeftOut), hidesName });
  if (foundType !== undefined) issue.foundType = foundType;
  if (value !== undefined) issue.value = value;
  if (title !== undefined) issue.title = title;
  if (description !== undefined) issue.description = description;
  if (hint !== undefined) issue.hint = hint;
  return issue;
}

/** A document's issues, and how many more there are than `maxIssues`. Branches have as many again between them. */
export function buildIssues(
  violations: readonly Violation[],
  given: IssueContext,
): { issues: Issue[]; dropped: number } {
  // What should have been encrypted is a secret, whichever rule would quote it.
  const unencrypted = withBranches(violations).filter(({ keyword }) => keyword === "encrypt");
  const context = { ...given, privacy: given.privacy.alsoHiding(unencrypted.map(stepsOf)) };
  let roomInBranches = context.maxIssues;
  const build = (violation: Violation, union?: Violation): Issue => {
    const issue = buildIssue(violation, context, union);
    if (!violation.branches) return issue;
    // A branch that failed keeps one issue in any case: an empty branch is one that matched.
    issue.branches = violation.branches.map((branch) => {
      const kept = branch.slice(0, Math.max(roomInBranches, 1));
      roomInBranches -= kept.length;
      return kept.map((inner) => build(inner, violation));
    });
    return issue;
  };
  const issues: Issue[] = [];
  let dropped = 0;
  for (const violation of violations) {
    // Resolving a union costs far more than finding it, so each one beyond the limit counts as a single issue.
    const resolved = issues.length < context.maxIssues ? resolveUnions([violation]) : [violation];
    for (const one of resolved) {
      if (issues.length < context.maxIssues) issues.push(build(one));
      else dropped += one.surplus ?? 1;
    }
  }
  return { issues, dropped };
}
