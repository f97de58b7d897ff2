import type { Document } from "mongodb";
import { readErrInfo } from "../../explain/err-info/read.js";
import { buildIssues } from "../../messages/build-issue.js";
import type { Issue } from "../../messages/issue.js";
import { Privacy } from "../../messages/privacy/privacy.js";
import { formWords } from "../../messages/wording/form.js";
import { warnOfUnknownOptions } from "../../schema/option-warnings.js";
import { type PositionOf, renumberingOf } from "../callers-batch.js";
import { CAUSES_FOLLOWED, type Reported, reportedBy, writeErrorsOf } from "../refusals.js";
import { isValidationError } from "../validation-error.js";
import { duplicateFields, isDuplicateKey } from "./duplicate-keys.js";
import type { FieldFault } from "./fault.js";
import { mongooseBatchFaults, mongooseFaults, mongoosePositions } from "./mongoose-errors.js";

/** One fault, as an application can show it to its own users. */
export interface FieldError {
  /** Such as `lines.0.qty`, and `""` for the document as a whole. */
  path: string;
  /** An issue's keyword, `unique` for a duplicate key, or `validate` for a validator function of Mongoose. */
  keyword: string;
  /** The schema's custom message, or else the rule in plain words. It holds no value of any document. */
  message: string;
  /** The position in a batch. */
  index?: number;
}

/** Options of `fieldErrors`. */
export interface FieldErrorOptions {
  /** Where a field has a `description` and no custom message, give that in the place of our words. */
  descriptions?: boolean;
}

const MOST_ISSUES = 1000;

function issueFaults(issues: readonly Issue[], index: number | undefined): FieldFault[] {
  const blamed = issues.filter(({ preexisting }) => !preexisting);
  return blamed.map((issue) => ({ ...issue, path: issue.sentPath ?? issue.path, index }));
}

function reportedFaults({ errInfo, index }: Reported): FieldFault[] {
  const { issues } = buildIssues(readErrInfo(errInfo).violations, { privacy: new Privacy(), maxIssues: MOST_ISSUES });
  return issueFaults(issues, index);
}

function duplicateFaults(error: Document): FieldFault[] {
  const unique = (path: string, index?: number): FieldFault => ({ path, keyword: "unique", params: {}, index });
  const writeErrors = writeErrorsOf(error);
  if (writeErrors.length === 0) return isDuplicateKey(error) ? duplicateFields(error).map((path) => unique(path)) : [];
  return writeErrors.filter(isDuplicateKey).flatMap((entry) => {
    // Once a reply has grown large, the server leaves out the text of its errors. The row is still reported.
    const [first = "", ...others] = duplicateFields(entry);
    return [first, ...others].map((path) => unique(path, Number(entry.index)));
  });
}

function moved(faults: FieldFault[], positionOf: PositionOf): FieldFault[] {
  return faults.map((fault) =>
    fault.index === undefined ? fault : { ...fault, index: positionOf(fault.index) ?? fault.index },
  );
}

/** The driver counts among the writes that it sent, and Mongoose may have sent only some of the caller's. */
function serversFaults(error: Document): FieldFault[] {
  const renumbering = renumberingOf(error);
  const positionOf = renumbering ?? mongoosePositions(error);
  const duplicates = moved(duplicateFaults(error), positionOf);
  const reported = reportedBy(error);
  const fromErrInfo = (some: Reported[]) => moved(some.flatMap(reportedFaults), positionOf);
  if (!isValidationError(error)) return [...fromErrInfo(reported), ...duplicates];

  const { failures, omitted, validatorFault } = error.explanation;
  // Where no document can pass, no user is to blame.
  if (validatorFault) return duplicates;
  const refused = failures.filter(({ certainty }) => certainty !== "predicted");
  const explained = refused.flatMap(({ issues, index }, at) => {
    if (renumbering) return issueFaults(issues, index);
    // The failures are in the order of the driver's entries, which Mongoose may have renumbered since.
    return moved(issueFaults(issues, reported[at]?.index ?? index), positionOf);
  });
  return [...explained, ...fromErrInfo(omitted > 0 ? reported.slice(refused.length) : []), ...duplicates];
}

function faultsOf(caught: unknown, depth: number): FieldFault[] {
  if (typeof caught !== "object" || caught === null || depth > CAUSES_FOLLOWED) return [];
  const error = caught as Document;
  const faults = [...serversFaults(error), ...mongooseFaults(error), ...mongooseBatchFaults(error)];
  if (faults.length > 0 || isValidationError(error)) return faults;
  const causes = faultsOf(error.cause, depth + 1);
  // Mongoose wraps a duplicate key in an error with the message of `unique: [true, "…"]`.
  const isAuthors = error.name === "MongooseError" && causes.every(({ keyword }) => keyword === "unique");
  return isAuthors ? causes.map((fault) => ({ ...fault, customMessage: error.message })) : causes;
}

/** An error handler must get to its end, so an error that cannot be read is one of another kind. */
function faultsOrNone(error: unknown): FieldFault[] {
  try {
    return faultsOf(error, 0);
  } catch {
    return [];
  }
}

/**
 * What a user did wrong, from whatever was caught: a refusal, a duplicate key, a batch with both, or an error of
 * Mongoose's own validation. `undefined` for anything else, and where the stored document alone is at fault.
 */
export function fieldErrors(error: unknown, options: FieldErrorOptions = {}): FieldError[] | undefined {
  warnOfUnknownOptions("fieldErrors", options, ["descriptions"]);
  const faults = faultsOrNone(error).sort((left, right) => (left.index ?? 0) - (right.index ?? 0));
  // Mongoose lists the fault of a subdocument twice.
  const distinct = new Map<string, FieldError>();
  for (const fault of faults) {
    const { path, keyword, index, customMessage, description } = fault;
    const message = customMessage ?? (options.descriptions ? description : undefined) ?? formWords(fault);
    const entry = index === undefined ? { path, keyword, message } : { path, keyword, message, index };
    distinct.set(JSON.stringify(entry), entry);
  }
  return distinct.size > 0 ? [...distinct.values()] : undefined;
}
