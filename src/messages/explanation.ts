import type { Document } from "mongodb";
import type { Issue } from "./issue.js";

/** Why the server refused one call. It is plain data, so a copy reads the same. */
export interface Explanation {
  /** Such as `shop.orders`, or a list of them for `client.bulkWrite`. Empty where `explainError` was given no collection. */
  namespace: string;
  /** The method that the caller used. */
  operation: string;
  /** One for each refused document, in the call's order. */
  failures: Failure[];
  /** Refused documents beyond `maxFailures`. */
  omitted: number;
  /** Whether the call changed any document all the same. */
  written: Written;
  /** What the call has written all the same, in words. A write of one document needs none. */
  aftermath?: string;
  /** The title and the description of the validator's schema, a line each. */
  heading?: string;
  /** Where no document can pass the validator: why not, and what to change in it. */
  validatorFault?: string;
  /** Values are left out only because the process is not in development. The text then says how to show them. */
  valuesHidden?: true;
}

/**
 * - `none`: the call is known to have changed no document, so it can be made again as a whole.
 * - `some`: it is known to have changed at least one.
 * - `maybe`: the server does not say, as for an `updateMany` that was stopped.
 */
export type Written = "none" | "some" | "maybe";

/**
 * - `confirmed`: we hold the very document, or nothing can have changed it, or `errInfo` backs every issue and value.
 * - `probable`: the document was rebuilt from a later read, and `note` says what may have changed it.
 * - `predicted`: a write that the server did not get to.
 * - `unknown`: nothing was found, and `note` says why.
 */
export type Certainty = "confirmed" | "probable" | "predicted" | "unknown";

/** One refused document. */
export interface Failure {
  /** The document's own collection, such as `shop.orders`. Empty where it is not known. */
  namespace: string;
  /** The position in an `insertMany` or `bulkWrite`. */
  index?: number;
  /** Not enumerable where it is hidden. */
  documentId?: unknown;
  /** The `_id` as the text gives it, where it is hidden or of a type that a copy may not keep. */
  idText?: string;
  issues: Issue[];
  certainty: Certainty;
  /** Why it is not confirmed, or what could not be checked. */
  note?: string;
  /** As it would have been stored, with exact BSON types and nothing hidden. Not enumerable. */
  document?: Document;
  /** The server's own account, with nothing hidden. Not enumerable. */
  errInfo?: Document;
}
