// `fieldErrors` reads an error into rows, one for each write that failed, and then lists the faults of those rows.
import type { Document } from "mongodb";
import { parseUserPath } from "../../mongo/bson/user-path.js";
import { checkPaths, rejectBadOptions } from "../../schema/options.js";
import { CAUSES_FOLLOWED } from "../refusals.js";
import { isValidationError } from "../validation-error.js";
import { type FieldError, listEntries } from "./entries.js";
import { type FailedRow, OTHER_FAILURE } from "./fault.js";
import { readMongooseRows, readUnsentRows } from "./mongoose-errors.js";
import { readServerRows } from "./server-errors.js";

export type { FieldErrorCode } from "../../messages/wording/form-rule.js";
export type { FieldError };

/** Options of `fieldErrors`. */
export interface FieldErrorOptions {
  /** Where a field has a `description` and no custom message, give that in the place of our words. */
  descriptions?: boolean;
  /**
   * The paths that the form has, in the syntax of `redact`. A path covers all that is below it. A broken rule anywhere
   * else is the application's fault, so the result is then `undefined`.
   *
   * Of a compound unique index, only these fields are named. A rule on several fields, such as an `$expr`, counts as
   * the form's if it reads one of them. Faults beyond the limits of the result are not looked at.
   */
  fields?: readonly string[];
}

/** Mongoose wraps a duplicate key in an error with the message of `unique: [true, "…"]`. */
function withUniqueMessage(row: FailedRow, customMessage: string): FailedRow {
  return {
    ...row,
    *faults() {
      for (const fault of row.faults()) yield fault.keyword === "unique" ? { ...fault, customMessage } : fault;
    },
  };
}

function readOwnRows(error: Document): FailedRow[] {
  const sent = readServerRows(error);
  const unsent = readUnsentRows(error);
  // Mongoose adds its list to any error that ends a batch, such as that of a lost connection.
  const isAboutWrites = sent.length > 0 || error.name === "MongooseBulkWriteError";
  if (unsent.length > 0 && !isAboutWrites) return [OTHER_FAILURE];
  return sent.concat(unsent, readMongooseRows(error));
}

const isObject = (value: unknown): value is Document => typeof value === "object" && value !== null;

/** The writes that failed, from the error or else from the one that it wraps. */
function findRows(error: unknown, depth: number): FailedRow[] {
  if (!isObject(error) || depth > CAUSES_FOLLOWED) return [];
  const rows = readOwnRows(error);
  if (rows.includes(OTHER_FAILURE)) return [];
  if (rows.length > 0 || isValidationError(error)) return rows;
  const wrapped = findRows(error.cause, depth + 1);
  return error.name === "MongooseError" ? wrapped.map((row) => withUniqueMessage(row, error.message)) : wrapped;
}

/**
 * What a user did wrong, from whatever was caught: a refusal, a duplicate key, a batch with both, or an error of
 * Mongoose's own validation. `undefined` for anything else, and where any write failed for a reason that is not known to
 * be the user's: an outage, or a fault of the stored document.
 *
 * The result is also `undefined` if no document can pass the validator, if a batch was cut off or missed its write
 * concern, or if an older Mongoose left a row out of a `bulkWrite` without saying which. An ordered batch stops at the
 * listed row. If Mongoose itself stops a batch, there is no `index`. `client.bulkWrite` needs the wrapper, and without
 * the wrapper the `index` of `bulkSave` counts only the changed documents.
 *
 * There are at most 1,000 entries and 200,000 characters of JSON. Each row's first entry is kept before any second one.
 */
export function fieldErrors(error: unknown, options: FieldErrorOptions = {}): FieldError[] | undefined {
  rejectBadOptions("fieldErrors", options, ["descriptions", "fields"]);
  checkPaths("fields", options.fields);
  const form = options.fields?.map((path) => parseUserPath(path) ?? []);
  try {
    const rows = findRows(error, 0);
    return rows.length > 0 ? listEntries(rows, Boolean(options.descriptions), form) : undefined;
  } catch {
    // An error handler must get to its end, so an error that cannot be read counts as not the user's.
    return undefined;
  }
}
