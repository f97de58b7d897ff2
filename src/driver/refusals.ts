import { BSON, type Document } from "mongodb";
import { isDocument } from "../bson/type.js";
import { withoutDbRefs } from "../bson/typed.js";

const DOCUMENT_VALIDATION_FAILURE = 121;

/** One error 121, as the driver reports it. */
export interface Reported {
  readonly index?: number;
  readonly errInfo?: Document;
  /** What a bulk write sent. */
  readonly op?: Document;
}

/** A handle with `raw: true` leaves parts of the server's reply as bytes. */
function decoded(value: unknown): Document | undefined {
  if (ArrayBuffer.isView(value)) return withoutDbRefs(BSON.deserialize(value as Uint8Array));
  return isDocument(value) ? value : undefined;
}

/** With `promoteValues: false` the code is an Int32. */
export const isRefusalCode = (code: unknown): boolean => code != null && Number(code) === DOCUMENT_VALIDATION_FAILURE;

function writeErrorsOf({ writeErrors }: Document): Document[] {
  if (writeErrors == null) return [];
  if (writeErrors[Symbol.toStringTag] === "Map") return [...writeErrors].map(([index, entry]) => ({ ...entry, index }));
  return [writeErrors].flat().map((entry) => entry?.err ?? entry ?? {});
}

/** The refusals in any error, in the call's order. Empty for an error of another kind. */
export function reportedBy(error: unknown): Reported[] {
  if (typeof error !== "object" || error === null) return [];
  const writeErrors = writeErrorsOf(error);
  if (writeErrors.length > 0) {
    return writeErrors
      .filter(({ code }) => isRefusalCode(code))
      .map(({ index, errInfo, op }) => ({
        index: index === undefined ? undefined : Number(index),
        errInfo: decoded(errInfo),
        op,
      }))
      .sort((left, right) => (left.index ?? 0) - (right.index ?? 0));
  }
  const { errorResponse } = error as Document;
  const { code, errInfo } = (ArrayBuffer.isView(errorResponse) && decoded(errorResponse)) || (error as Document);
  return isRefusalCode(code) ? [{ errInfo: decoded(errInfo) }] : [];
}

/** With `raw: true` the driver keeps neither the code nor the index of a bulk write's errors. */
export function hasBlankWriteErrors(error: unknown): boolean {
  const writeErrors = typeof error === "object" && error !== null ? writeErrorsOf(error) : [];
  return writeErrors.length > 0 && writeErrors.every(({ code }) => code === undefined);
}

/** The positions in a batch of the writes that failed, for whatever reason. */
export const failedIndexes = (error: Document): Set<number | undefined> =>
  new Set(writeErrorsOf(error).map(({ index }) => Number(index)));
