import type { Document } from "mongodb";
import { checkOnServer } from "../../check/check-on-server.js";
import { ruleSetOf } from "../../check/rule-set.js";
import type { Violation } from "../../check/violation.js";
import { readErrInfo, withoutValues } from "../../explain/err-info/read.js";
import type { Target } from "../../explain/write.js";
import type { Failure } from "../../messages/explanation.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { decrypts } from "../../mongo/server/auto-encryption.js";
import { Deadline } from "../../mongo/server/deadline.js";
import { Reader } from "../../mongo/server/reader.js";
import { freshRules, recentRules } from "../../mongo/server/rules-cache.js";
import { type SchemerError, toAjv6Errors } from "./ajv6-errors.js";

/** Longer than the wrapper's default, because every match of an `updateMany` is checked. */
export const TIMEOUT_MS = 10_000;

export function readerOf({ db, collectionName }: Target, timeoutMS = TIMEOUT_MS): Reader {
  return new Reader(db, collectionName, new Deadline(timeoutMS || Number.POSITIVE_INFINITY));
}

/**
 * The errors of each failure. Its issues will not do, as their unions are resolved and their values may be hidden, so
 * its document is checked again. Where that cannot be done, the server's `errInfo` stands in.
 */
export async function errorsOfFailures(
  reader: Reader,
  failures: readonly Failure[],
  privacy: Privacy,
): Promise<SchemerError[][]> {
  const rebuilt = failures.filter(({ document }) => document);
  const found = new Map<Failure, Violation[] | undefined>();
  let validator: Document | undefined;
  try {
    if (rebuilt.length > 0) validator = ((await recentRules(reader)) ?? (await freshRules(reader)))?.validator;
    const documents = rebuilt.map(({ document }) => document as Document);
    const outcomes = validator ? await checkOnServer(reader, ruleSetOf(validator), documents) : [];
    for (const [position, failure] of rebuilt.entries()) found.set(failure, outcomes[position]?.violations);
  } catch {
    // Nothing was found, which the next step allows for.
  }
  return failures.map((failure) => {
    const own = found.get(failure);
    if (own?.length) return toAjv6Errors(own, validator, privacy);
    const report = readErrInfo(failure.errInfo);
    return toAjv6Errors((decrypts(reader.db) ? withoutValues(report) : report).violations, validator, privacy);
  });
}
