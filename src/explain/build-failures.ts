// The last stage: diagnoses become the failures of an explanation, with issues in words.
import type { Document } from "mongodb";
import { whyNothingPasses } from "../check/lint/impassable.js";
import { IssueBuilder } from "../messages/build-issues.js";
import { setDocumentId } from "../messages/document-id.js";
import type { Explanation, Failure } from "../messages/explanation.js";
import { describeNote, type Obstacle } from "../messages/notes.js";
import { asSent } from "../mongo/bson/typed.js";
import { OutOfTime } from "../mongo/server/deadline.js";
import { OverBudget } from "../mongo/work/meter.js";
import type { Budget } from "./budget.js";
import { type Diagnosis, diagnoseAsUnknown } from "./diagnosis.js";
import { addDrift } from "./drift/add-drift.js";
import { MOST_ISSUES_PER_CALL, type Settings } from "./options.js";
import { getNamespace, type Refusal } from "./write.js";

export interface UnwordedFailure {
  readonly diagnosis: Diagnosis;
  /** What the call itself tells about the failure. */
  readonly origin: Pick<Refusal, "target" | "index" | "errInfo" | "movesShard" | "write">;
  /** Gives what `errInfo` alone says. It is used where not even one issue of `diagnosis` can be worded in time. */
  fallBack?(obstacle: Obstacle): Diagnosis;
}

/** A failure whose issues are being built. */
interface Draft extends Pick<UnwordedFailure, "diagnosis" | "origin"> {
  readonly builder: IssueBuilder;
}

/**
 * Words the failures of one call, of which there are `total`, counting those that are left out.
 *
 * Every failure gets its first issue before any gets its second. Each is sure of an equal share of the call's issues,
 * and earlier ones may also use what later ones do not need.
 */
export async function buildFailures(
  failures: readonly UnwordedFailure[],
  settings: Settings,
  budget: Budget,
  total = failures.length,
): Promise<Failure[]> {
  const all = await addDrift(failures, settings, budget);
  const deadline = budget.startWording();
  const mostIssues = Math.max(MOST_ISSUES_PER_CALL, settings.maxIssues);
  const share = Math.max(Math.floor(mostIssues / all.length), 1);

  const drafts: Draft[] = [];
  for (const unworded of all) {
    const draft = createDraft(unworded, settings, { countsCauses: total > 1, hasNoHints: false });
    try {
      // The limit of work can hold back a first issue, but the clock cannot.
      if (draft.builder.hasNext()) await deadline.work.step(() => draft.builder.addNext(share));
      drafts.push(draft);
    } catch (error) {
      if (!(error instanceof OverBudget)) throw error;
      drafts.push(await budget.essentials.step(() => createBriefDraft(unworded, error, settings, total > 1)));
    }
  }

  let spare = mostIssues;
  for (const draft of drafts) spare -= countReservedIssues(draft, share);
  for (const draft of drafts) {
    const { builder } = draft;
    const room = countReservedIssues(draft, share) + spare;
    try {
      while (builder.hasNext(room) && !deadline.mustStop) await deadline.step(() => builder.addNext(room));
    } catch (error) {
      if (!(error instanceof OverBudget || error instanceof OutOfTime)) throw error;
    }
    spare = room - builder.size;
  }
  return drafts.map(finishFailure);
}

function countReservedIssues({ diagnosis: { violations }, builder }: Draft, share: number): number {
  // A union can stand for any number of issues.
  const mayUseShare = violations.length >= share || violations.some(({ branches }) => branches);
  return Math.max(mayUseShare ? share : violations.length, builder.size);
}

function createDraft(
  { diagnosis, origin }: UnwordedFailure,
  settings: Settings,
  { countsCauses, hasNoHints }: { countsCauses: boolean; hasNoHints: boolean },
): Draft {
  const { violations, validator, document, facts, mayBeDecrypted } = diagnosis;
  const { maxIssues, audience } = settings;
  const privacy = mayBeDecrypted ? settings.privacy.forDecrypted() : settings.privacy;
  let write = facts;
  if (facts && origin.movesShard) write = { ...facts, movesShard: true };
  if (facts && origin.write?.kind === "pipeline") write = { ...write, isFromPipeline: true };
  const context = { privacy, validator, document, write, maxIssues, audience, countsCauses, hasNoHints };
  return { diagnosis, origin, builder: new IssueBuilder(violations, context) };
}

/** What can be said at next to no cost: the first rule that `errInfo` lists, with no hint and no look into a union. */
function createBriefDraft(unworded: UnwordedFailure, error: OverBudget, settings: Settings, countsCauses: boolean) {
  const obstacle: Obstacle = { kind: "error", error };
  const reported =
    unworded.fallBack?.(obstacle) ?? diagnoseAsUnknown({ kind: "obstacle", obstacle }, unworded.diagnosis.documentId);
  const violations = reported.violations.map((violation) => {
    if (!violation.branches) return violation;
    return { ...violation, branches: undefined, operand: undefined, schema: undefined };
  });
  const brief = { diagnosis: { ...reported, violations }, origin: unworded.origin };
  const draft = createDraft(brief, settings, { countsCauses, hasNoHints: true });
  if (draft.builder.hasNext()) draft.builder.addNext();
  return draft;
}

function finishFailure({ diagnosis, origin, builder }: Draft): Failure {
  const { privacy } = builder.context;
  // The fields are added one by one, in the order in which users see them printed.
  const failure = { namespace: getNamespace(origin.target) } as Failure;
  if (origin.index !== undefined) failure.index = origin.index;
  if (diagnosis.documentId !== undefined) setDocumentId(failure, diagnosis.documentId, privacy);
  failure.issues = builder.issues;
  failure.certainty = diagnosis.certainty;

  const notes = diagnosis.notes.map((note) => describeNote(note, privacy));
  const issuesLeftOut = builder.describeRest();
  if (issuesLeftOut) notes.push(issuesLeftOut);
  if (notes.length > 0) failure.note = notes.join("; ");

  if (diagnosis.document) {
    defineHidden(failure, CHECKED_DOCUMENT, diagnosis.document);
    Object.defineProperty(failure, "document", LAZY_DOCUMENT);
  }
  if (origin.errInfo !== undefined) defineHidden(failure, "errInfo", origin.errInfo);
  return failure;
}

function defineHidden(failure: Failure, name: keyof Failure | symbol, value: unknown): void {
  Reflect.defineProperty(failure, name, { value, writable: true, configurable: true });
}

const CHECKED_DOCUMENT = Symbol("checked document");

/** The checked document may hold plain JavaScript numbers. They get their BSON classes when someone reads `document`. */
const LAZY_DOCUMENT: PropertyDescriptor & ThisType<Failure & { [CHECKED_DOCUMENT]: Document }> = {
  configurable: true,
  get() {
    const document = asSent(this[CHECKED_DOCUMENT]);
    defineHidden(this, "document", document);
    return document;
  },
  set(document: Document) {
    defineHidden(this, "document", document);
  },
};

type AboutValidator = Pick<Explanation, "heading" | "validatorFault">;

/** What an explanation says about the validator as a whole. `errInfo` has the title where no schema could be read. */
export function describeValidator(validator: Document | undefined, errInfo?: Document): AboutValidator {
  const about: AboutValidator = {};
  const schema = validator?.$jsonSchema ?? errInfo?.details;
  const lines = [schema?.title, schema?.description].filter((line) => typeof line === "string" && line !== "");
  if (lines.length > 0) about.heading = lines.join("\n");
  const fault = validator && whyNothingPasses(validator);
  if (fault) about.validatorFault = fault;
  return about;
}
