import { BSON, type Document } from "mongodb";
import { SERVER_TEXT } from "../messages/text/text.js";
import { isDocument } from "../mongo/bson/type.js";
import { asTyped } from "../mongo/bson/typed.js";

/** How deep to look into errors that wrap others. */
export const CAUSES_FOLLOWED = 5;

const DOCUMENT_VALIDATION_FAILURE = 121;
/** mongos gives this where shards fail in different ways. */
const MULTIPLE_ERRORS = 65;
const MOVES_SHARD = "During insert stage of updating a shard key";

/** One error 121, as the driver reports it. */
export interface ReportedRefusal {
  readonly index?: number;
  readonly errInfo?: Document;
  readonly movesShard?: boolean;
  /** What a bulk write sent. */
  readonly op?: Document;
}

/** A handle with `raw: true` leaves parts of the server's reply as bytes. */
function decode(value: unknown): Document | undefined {
  if (ArrayBuffer.isView(value)) return asTyped(BSON.deserialize(value as Uint8Array));
  return isDocument(value) ? value : undefined;
}

/** With `promoteValues: false` the code is an Int32. */
export const isRefusalCode = (code: unknown): boolean => code != null && Number(code) === DOCUMENT_VALIDATION_FAILURE;

/** The failed writes of a batch. The driver gives an array, a single entry, or for `client.bulkWrite` a Map. */
export function listWriteErrors({ writeErrors }: Document): Document[] {
  if (writeErrors == null) return [];
  if (writeErrors[Symbol.toStringTag] === "Map") return [...writeErrors].map(([index, entry]) => ({ ...entry, index }));
  const entries: Document[] = Array.isArray(writeErrors) ? writeErrors : [writeErrors];
  return entries.map((entry) => entry?.err ?? entry ?? {});
}

/** The refusals in the error of one write, which in a batch has an `index` and an `op`. */
function readWriteError(error: Document, index?: number, op?: Document): ReportedRefusal[] {
  const { code, errInfo: given, errmsg, message } = error;
  const errInfo = decode(given);
  const text = String(errmsg ?? message);
  if (isRefusalCode(code)) return [{ index, op, errInfo, movesShard: text.includes(MOVES_SHARD) }];
  if (Number(code) !== MULTIPLE_ERRORS) return [];
  if (Array.isArray(errInfo?.causedBy))
    return errInfo.causedBy.flatMap((cause) => readWriteError(decode(cause) ?? {}, index, op));
  // For `client.bulkWrite` the driver drops `errInfo`, which leaves the shards' texts.
  return text.includes(SERVER_TEXT) ? [{ index, op }] : [];
}

/** The refusals in any error, in the call's order. Empty for an error of another kind. */
export function listReportedRefusals(error: unknown): ReportedRefusal[] {
  if (typeof error !== "object" || error === null) return [];
  const writeErrors = listWriteErrors(error);
  if (writeErrors.length === 0) {
    const { errorResponse } = error as Document;
    const rawResponse = ArrayBuffer.isView(errorResponse) ? decode(errorResponse) : undefined;
    return readWriteError(rawResponse ?? error);
  }
  const reported = writeErrors.flatMap((entry) => {
    const index = entry.index === undefined ? undefined : Number(entry.index);
    return readWriteError(entry, index, entry.op);
  });
  return reported.sort((left, right) => (left.index ?? 0) - (right.index ?? 0));
}

/** With `raw: true` the driver keeps neither the code nor the index of a bulk write's errors. */
export function hasBlankWriteErrors(error: unknown): boolean {
  const writeErrors = typeof error === "object" && error !== null ? listWriteErrors(error) : [];
  return writeErrors.length > 0 && writeErrors.every(({ code }) => code === undefined);
}

export const listFailedIndexes = (error: Document): Set<number | undefined> =>
  new Set(listWriteErrors(error).map(({ index }) => Number(index)));
