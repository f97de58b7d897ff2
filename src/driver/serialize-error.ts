import type { Document } from "mongodb";
import { type LogRecord, logRecord } from "../render/log-record.js";
import { reportedBy } from "./refusals.js";
import { isValidationError } from "./validation-error.js";

/** An error in a form that is safe to log. */
export interface SerializedError {
  type: string;
  message: string;
  stack?: string;
  code?: unknown;
  explanation?: LogRecord;
  cause?: unknown;
  [field: string]: unknown;
}

/** Where the driver keeps documents and their values. */
const RAW_FIELDS = new Set(["errInfo", "writeErrors", "errorResponse", "result", "partialResult", "keyValue", "err"]);
const DUPLICATE_KEY_VALUES = /(?<= dup key: ).*/g;
const CAUSES_FOLLOWED = 5;

function serialize(error: unknown, depth: number): unknown {
  if (typeof error !== "object" || error === null || typeof (error as Error).message !== "string") return error;
  const { name, message, stack, cause, errors } = error as Error & Document;
  const isRefusal = reportedBy(error).length > 0;
  const isDrivers = isRefusal || String(name).startsWith("Mongo");
  // With `raw: true`, the driver spreads the bytes of the server's reply over the error.
  const isKept = ([field, value]: [string, unknown]) =>
    typeof value !== "function" && !(isDrivers && (RAW_FIELDS.has(field) || /^\d+$/.test(field)));
  const withoutValues = (text: string) => (isDrivers ? text.replace(DUPLICATE_KEY_VALUES, "[hidden]") : text);
  const inner = (value: unknown) => (depth < CAUSES_FOLLOWED ? serialize(value, depth + 1) : undefined);
  const isError = (value: unknown) => Object.prototype.toString.call(value) === "[object Error]";
  const fields = Object.entries(error)
    .filter(isKept)
    .map(([field, value]) => [field, isError(value) ? inner(value) : value]);
  return {
    ...Object.fromEntries(fields),
    type: name,
    message: withoutValues(message),
    stack: typeof stack === "string" ? withoutValues(stack) : undefined,
    ...(isValidationError(error) && { explanation: logRecord(error.explanation) }),
    ...(cause !== undefined && { cause: inner(cause) }),
    ...(Array.isArray(errors) && { errors: errors.map(inner) }),
  };
}

/**
 * An error serializer for pino: `pino({ serializers: { err: serializeError } })`. It adds the explanation, and leaves
 * out the raw values in `errInfo` and `writeErrors`, also from an error's causes. What is no error comes back as it is.
 */
export function serializeError(error: Error): SerializedError;
export function serializeError(error: unknown): unknown;
export function serializeError(error: unknown): unknown {
  return serialize(error, 0);
}
