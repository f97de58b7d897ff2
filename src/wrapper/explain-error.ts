import type { AnyBulkWriteOperation, Collection, Document } from "mongodb";
import { explainCall } from "../explain/explain-call.js";
import { type ExplainOptions, resolveSettings } from "../explain/options.js";
import { preview } from "../explain/scan/preview.js";
import type { Refusal, UpdateWrite, Write } from "../explain/write.js";
import type { Explanation } from "../messages/explanation.js";
import { markHiddenValues } from "../messages/privacy/hidden-values.js";
import { isDocument } from "../mongo/bson/type.js";
import { getClient, innerCollection, isSharded } from "../mongo/server/driver-internals.js";
import type { AnyCollection } from "../mongo/server/handles.js";
import { rejectBadOptions } from "../schema/options.js";
import { mergeOptions, WRAPPER_OPTIONS } from "./options.js";
import { isCollection, unwrap } from "./proxy.js";
import { CAUSES_FOLLOWED, listReportedRefusals, type ReportedRefusal } from "./refusals.js";
import { isValidationError } from "./validation-error.js";
import {
  BULK_OPERATIONS,
  getSendOptions,
  getTarget,
  readBulkOperation,
  readSentWrite,
  unlessDelete,
  withDriverId,
} from "./write-model.js";

/** Options of `explainError`. */
export interface ExplainErrorOptions extends ExplainOptions {
  /** The collection that refused the write. With it, the stored validator is read. */
  collection?: AnyCollection;
  /** The document that was refused, for an error of a single write. It needs `collection`. */
  document?: Document;
}

/** The driver's own collection, also from inside Mongoose's, and the options of the wrapper around it. */
function openCollection(given: AnyCollection, options: ExplainOptions) {
  const found: unknown = innerCollection(given);
  if (!isCollection(found)) throw new TypeError("mongo-why: collection must be a Collection of the MongoDB driver");
  const settings = resolveSettings(options);
  const [collection, inherited] = unwrap<Collection>(found);
  return { collection, settings: collection === found ? settings : resolveSettings(mergeOptions(inherited, options)) };
}

/** Looks in the error, then in what it wraps. A plain object need not have a code. */
function findReported(error: unknown, depth = 0): ReportedRefusal[] {
  const reported = listReportedRefusals(error);
  if (reported.length > 0 || !isDocument(error) || depth > CAUSES_FOLLOWED) return reported;
  if (error.code === undefined && isDocument(error.errInfo)) return [{ errInfo: error.errInfo }];
  return findReported(error.cause, depth + 1);
}

/**
 * Explains an error 121 from any source, or a plain object that holds `errInfo`. The error is not changed. Resolves
 * to `undefined` for any other error.
 */
export async function explainError(
  error: unknown,
  options: ExplainErrorOptions = {},
): Promise<Explanation | undefined> {
  rejectBadOptions("explainError", options, [...WRAPPER_OPTIONS, "collection", "document"]);
  const opened = options.collection === undefined ? undefined : openCollection(options.collection, options);
  const collection = opened?.collection;
  const settings = opened?.settings ?? resolveSettings(options);
  if (isValidationError(error) && Object.keys(options).length === 0) return error.explanation;
  const reported = findReported(error);
  if (reported.length === 0) return undefined;

  const target = collection && getTarget(collection);
  let given: Write | undefined;
  if (options.document && reported.length === 1) given = { kind: "insert", document: options.document };
  const refusals = reported.map(
    ({ op, ...one }): Refusal => ({ ...one, target, write: isDocument(op) ? readSentWrite(op) : given }),
  );
  const guessedOperation = reported[0]?.index === undefined ? "write" : "bulkWrite";
  const operation = isValidationError(error) ? error.explanation.operation : guessedOperation;
  const sendOptions = getSendOptions(collection?.bsonOptions ?? {});
  const sharded = target && isSharded(getClient(target.db));
  const call = { operation, refusals, sendOptions, inTransaction: false, isSharded: sharded };
  const explanation = await explainCall(call, settings);

  // An error does not tell all that its call did, nor whether a transaction has taken that back.
  const isOneDocument = given !== undefined && reported[0]?.index === undefined;
  explanation.written = isOneDocument ? "none" : "maybe";
  if (isValidationError(error)) explanation.written = error.explanation.written;
  delete explanation.aftermath;
  return markHiddenValues(explanation, settings.privacy);
}

/** The driver takes operators or a pipeline as an update, and neither as a replacement. */
function isWellFormed(name: string, { change }: UpdateWrite): boolean {
  if (typeof change !== "object" || change === null) return false;
  const [first] = change instanceof Map ? change.keys() : Object.keys(change);
  const isUpdate = Array.isArray(change) || String(first).startsWith("$");
  if (name === "replaceOne") return !isUpdate;
  return isUpdate || typeof (change as Document).toBSON === "function";
}

/**
 * What the server would refuse of one operation, with nothing written. No failures means that it would be accepted.
 *
 * It respects `validationLevel` and `validationAction`, and does not check unique indexes. Whatever cannot be checked,
 * and an update that would fail for another reason, is a failure with the certainty `unknown`.
 */
export function previewWrite<Schema extends Document = Document>(
  collection: Collection<Schema>,
  operation: AnyBulkWriteOperation<NoInfer<Schema>>,
  options?: ExplainOptions,
): Promise<Explanation>;
/** The same for a collection of Mongoose, or of another copy of the driver. */
export function previewWrite<Handle extends AnyCollection>(
  collection: Handle,
  operation: Handle extends Collection<infer Schema> ? AnyBulkWriteOperation<Schema> : Document,
  options?: ExplainOptions,
): Promise<Explanation>;
export async function previewWrite(
  collection: AnyCollection,
  operation: Document,
  options: ExplainOptions = {},
): Promise<Explanation> {
  rejectBadOptions("previewWrite", options, WRAPPER_OPTIONS);
  const { collection: bare, settings } = openCollection(collection, options);
  const name = isDocument(operation) ? BULK_OPERATIONS.find((known) => isDocument(operation[known])) : undefined;
  const write = name === undefined ? undefined : unlessDelete(readBulkOperation(operation));
  if (name === undefined || (write?.kind === "update" && !isWellFormed(name, write))) {
    throw new TypeError(
      "mongo-why: previewWrite takes one operation of bulkWrite, such as { updateOne: { filter, update } }",
    );
  }
  const callContext = { sendOptions: getSendOptions(bare.bsonOptions), inTransaction: false };
  const sent = write?.kind === "insert" ? withDriverId(write, bare) : write;
  return markHiddenValues(await preview(getTarget(bare), name, sent, callContext, settings), settings.privacy);
}
