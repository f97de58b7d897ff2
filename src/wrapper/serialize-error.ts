import type { Document } from "mongodb";
import { type LogRecord, logRecord } from "../messages/text/log-record.js";
import { CAUSES_FOLLOWED, reportedBy } from "./refusals.js";
import { SAFE_FIELDS, safeMessage, stackWith } from "./safe-error.js";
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

/** Mongoose's errors about its own batches are among them, and MikroORM's, which copies the driver's fields. */
function isDrivers(error: Error): boolean {
  if (String(error.name).startsWith("Mongo") || DRIVERS_FIELDS.some((name) => name in error)) return true;
  return reportedBy(error).length > 0;
}

/** An error that wraps the driver's often repeats its message. */
function messageOf(error: Error, depth: number): string {
  if (isDrivers(error)) return safeMessage(error);
  const { message, cause } = error;
  const repeats = depth < CAUSES_FOLLOWED && isError(cause) && cause.message !== "" && message.includes(cause.message);
  return repeats ? message.replaceAll(cause.message, () => messageOf(cause, depth + 1)) : message;
}

function serialize(given: unknown, depth: number): unknown {
  if (typeof given !== "object" || given === null || typeof (given as Error).message !== "string") return given;
  const error = given as Error & Document;
  const { name, cause, errors } = error;
  const keepsAll = !isDrivers(error);
  const inner = (value: unknown) => (depth < CAUSES_FOLLOWED ? serialize(value, depth + 1) : undefined);
  const fields = Object.entries(error)
    .filter(([field, value]) => typeof value !== "function" && (keepsAll || SAFE_FIELDS.has(field)))
    .map(([field, value]) => [field, isError(value) ? inner(value) : value]);
  const message = messageOf(error, depth);
  return {
    ...Object.fromEntries(fields),
    type: name,
    message,
    stack: (keepsAll && message === error.message ? error.stack : stackWith(error, message)) ?? "",
    ...(isValidationError(error) && { explanation: logRecord(error.explanation) }),
    ...(cause !== undefined && { cause: inner(cause) }),
    ...(Array.isArray(errors) && { errors: errors.map(inner) }),
  };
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
