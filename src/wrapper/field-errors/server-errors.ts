// The failed writes in an error of the driver.

import type { Document } from "mongodb";
import type { Failure } from "../../messages/explanation.js";
import type { Issue } from "../../messages/issue.js";
import { groupBy } from "../../util/lists.js";
import { getRenumbering, type PositionOf } from "../callers-batch.js";
import { listReportedRefusals, listWriteErrors } from "../refusals.js";
import { isValidationError } from "../validation-error.js";
import { duplicateFields, isDuplicateKey } from "./duplicate-keys.js";
import { type FailedRow, type FieldFault, MOST_BRANCH_FAULTS, OTHER_FAILURE } from "./fault.js";
import { readMongoosePositions } from "./mongoose-errors.js";
import { createReportedRowReader } from "./reported-faults.js";

function toFault(issue: Issue): FieldFault {
  const branches = issue.branches?.map((branch) => branch.slice(0, MOST_BRANCH_FAULTS).map(toFault));
  // These are not enumerable, so the spread leaves them out.
  const { sentPath, isSecret, needsValue, needsInteger, isWholeDouble } = issue;
  return { ...issue, path: sentPath ?? issue.path, isSecret, needsValue, needsInteger, isWholeDouble, branches };
}

function* explainedFaults({ issues }: Failure): Generator<FieldFault> {
  for (const issue of issues) {
    if (issue.preexisting || issue.mayBePreexisting || issue.drift) continue;
    yield toFault(issue);
  }
}

function readRefusedRows(error: Document, toPosition: (index: number | undefined) => number | undefined): FailedRow[] {
  const reported = listReportedRefusals(error);
  const explanation = isValidationError(error) ? error.explanation : undefined;
  // Where no document can pass, no user is to blame.
  if (explanation?.validatorFault) return [OTHER_FAILURE];
  const failures = explanation?.failures.filter(({ certainty }) => certainty !== "predicted") ?? [];
  const isRenumbered = getRenumbering(error) !== undefined;
  const rows = failures.map(
    (failure, at): FailedRow => ({
      // The failures are in the order of the driver's entries, which Mongoose may have renumbered since.
      index: isRenumbered ? failure.index : toPosition(reported[at]?.index ?? failure.index),
      faults: () => explainedFaults(failure),
    }),
  );
  // The refusals that have no explanation, such as those beyond `maxFailures`, are read from their `errInfo`.
  const toRow = createReportedRowReader(reported.length, explanation !== undefined);
  for (const refusal of reported.slice(failures.length)) rows.push(toRow(refusal, toPosition(refusal.index)));
  return rows;
}

const toUniqueFault = (path: string): FieldFault => ({ path, keyword: "unique", params: {} });

/** Once a reply has grown large, the server leaves out the text of its errors. The row is still reported. */
function duplicateRowFaults(entry: Document): FieldFault[] {
  const [first = "", ...others] = duplicateFields(entry);
  return [first, ...others].map(toUniqueFault);
}

/** Through mongos, several shards can refuse one write. */
function mergeRows(rows: readonly FailedRow[]): FailedRow[] {
  return [...groupBy(rows, ({ index }) => index).values()].map((parts) => ({
    ...parts[0],
    *faults() {
      for (const part of parts) yield* part.faults();
    },
  }));
}

/** After an error of the write concern, even the writes that did not fail may be rolled back. */
function hasWriteConcernError({ writeConcernError, writeConcernErrors, result }: Document): boolean {
  if (writeConcernError || writeConcernErrors?.length > 0) return true;
  return Boolean(result?.getWriteConcernError?.());
}

/** The driver lists no write's error where something else, such as a lost connection, has ended the batch. */
function wasCutOff({ name }: Document, writeErrors: readonly Document[]): boolean {
  return writeErrors.length === 0 && (name === "MongoBulkWriteError" || name === "MongoClientBulkWriteError");
}

/** Empty for an error that is not about a write. */
export function readServerRows(error: Document): FailedRow[] {
  const writeErrors = listWriteErrors(error);
  if (hasWriteConcernError(error) || wasCutOff(error, writeErrors)) return [OTHER_FAILURE];
  if (writeErrors.length === 0 && isDuplicateKey(error)) {
    const faults = duplicateFields(error).map(toUniqueFault);
    return faults.length > 0 ? [{ faults: () => faults }] : [];
  }
  // The driver counts among the writes that it sent, and Mongoose may have sent only some of the caller's.
  const positionOf: PositionOf = getRenumbering(error) ?? readMongoosePositions(error);
  const toPosition = (index: number | undefined) => (index === undefined ? undefined : (positionOf(index) ?? index));
  const found = readRefusedRows(error, toPosition);
  if (found.includes(OTHER_FAILURE)) return [OTHER_FAILURE];
  for (const entry of writeErrors.filter(isDuplicateKey))
    found.push({ index: toPosition(Number(entry.index)), faults: () => duplicateRowFaults(entry) });
  const rows = mergeRows(found);
  // A write that has no row has failed for some other reason.
  return rows.length < writeErrors.length ? [OTHER_FAILURE] : rows;
}
