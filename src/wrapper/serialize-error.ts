import type { Document } from "mongodb";
import { type LogRecord, logRecord } from "../messages/text/log-record.js";
import { CAUSES_FOLLOWED, listReportedRefusals } from "./refusals.js";
import { replaceMessageInStack, SAFE_FIELDS, safeMessage } from "./safe-error.js";
import { isValidationError } from "./validation-error.js";

/** An error in a form that is safe to log. */
export interface SerializedError {
  type: string;
  message: string;
  stack: string;
  code?: unknown;
  explanation?: LogRecord;
  cause?: unknown;
  [field: string]: unknown;
}

const isError = (value: unknown): value is Error => Object.prototype.toString.call(value) === "[object Error]";

const DRIVERS_FIELDS = ["errorResponse", "writeErrors", "keyPattern"];

/** This also holds for Mongoose's errors about its own batches, and for MikroORM's, which copy the driver's fields. */
function comesFromDriver(error: Error): boolean {
  if (String(error.name).startsWith("Mongo") || DRIVERS_FIELDS.some((name) => name in error)) return true;
  return listReportedRefusals(error).length > 0;
}

/** An error that wraps the driver's often repeats its message. */
function getSafeMessage(error: Error, depth: number): string {
  if (comesFromDriver(error)) return safeMessage(error);
  const { message, cause } = error;
  const repeats = depth < CAUSES_FOLLOWED && isError(cause) && cause.message !== "" && message.includes(cause.message);
  return repeats ? message.replaceAll(cause.message, () => getSafeMessage(cause, depth + 1)) : message;
}

function serialize(given: unknown, depth: number): unknown {
  const error = given as (Error & Document) | null;
  if (typeof error !== "object" || typeof error?.message !== "string") return given;
  const serializeInner = (value: unknown) => (depth < CAUSES_FOLLOWED ? serialize(value, depth + 1) : undefined);
  const keepsAllFields = !comesFromDriver(error);
  const fields = Object.entries(error)
    .filter(([name, value]) => typeof value !== "function" && (keepsAllFields || SAFE_FIELDS.has(name)))
    .map(([name, value]) => [name, isError(value) ? serializeInner(value) : value]);

  const message = getSafeMessage(error, depth);
  const stack = keepsAllFields && message === error.message ? error.stack : replaceMessageInStack(error, message);
  const serialized: SerializedError = { ...Object.fromEntries(fields), type: error.name, message, stack: stack ?? "" };
  if (error.cause !== undefined) serialized.cause = serializeInner(error.cause);
  if (Array.isArray(error.errors)) serialized.errors = error.errors.map(serializeInner);
  if (isValidationError(given)) serialized.explanation = logRecord(given.explanation);
  return serialized;
}

/**
 * An error serializer for pino: `pino({ serializers: { err: serializeError } })`. It adds the explanation. Of a
 * driver's error, also as a cause, it keeps only what holds no document. What is no error comes back as it is.
 *
 * The server's text is cut at its first quote, bracket, colon or digit. Mongoose's own `ValidationError` and
 * `CastError` are passed on unchanged, although they quote values.
 */
export function serializeError(error: Error): SerializedError;
export function serializeError(error: unknown): unknown;
export function serializeError(error: unknown): unknown {
  return serialize(error, 0);
}
