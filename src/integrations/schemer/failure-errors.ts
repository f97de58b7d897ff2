import type { Document } from "mongodb";
import { checkOnServer } from "../../check/check-on-server.js";
import { getRuleSet } from "../../check/rule-set.js";
import type { Violation } from "../../check/violation.js";
import { Budget } from "../../explain/budget.js";
import { readErrInfo, withoutValues } from "../../explain/err-info/read.js";
import { resolveSettings } from "../../explain/options.js";
import type { Target } from "../../explain/write.js";
import type { Failure } from "../../messages/explanation.js";
import type { Issue } from "../../messages/issue.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { decrypts } from "../../mongo/server/auto-encryption.js";
import { readCurrentRules } from "../../mongo/server/collection-rules.js";
import { getClient } from "../../mongo/server/driver-internals.js";
import { Reader } from "../../mongo/server/reader.js";
import { WorkLimit } from "../../mongo/work/work-limit.js";
import { type SchemerError, toAjv6Errors } from "./ajv6-errors.js";

/** Longer than the wrapper's default, because every match of an `updateMany` is checked. */
export const TIMEOUT_MS = 10_000;

/** The errors that are listed for the items of one array, or the names of one document. */
export const MOST_PER_LOOP = 1000;

/** Those that are secret only in this write, as where an update has moved a password, are among them. */
function secretPaths(issues: readonly Issue[]): string[][] {
  return issues.flatMap(({ isSecret, path, sentPath = path, branches = [] }) => [
    ...(isSecret ? [sentPath.split(".")] : []),
    ...secretPaths(branches.flat()),
  ]);
}

export function readerOf({ db, collectionName }: Target, timeoutMS = TIMEOUT_MS): Reader {
  const budget = new Budget(resolveSettings({ timeoutMS }), { client: getClient(db) });
  return new Reader(db, collectionName, budget.evidence);
}

/**
 * The errors of each failure. Its issues will not do, as their unions are resolved and their values may be hidden, so
 * its document is checked again. Where that cannot be done, the server's `errInfo` stands in.
 */
export async function toSchemerErrors(
  reader: Reader,
  failures: readonly Failure[],
  privacy: Privacy,
): Promise<SchemerError[][]> {
  const rebuilt = failures.filter((failure) => "document" in failure);
  const found = new Map<Failure, Violation[] | undefined>();
  let validator: Document | undefined;
  try {
    if (rebuilt.length > 0) validator = (await readCurrentRules(reader))?.validator;
    const documents = await reader.deadline.stepThrough(rebuilt, ({ document }) => document as Document);
    const outcomes = validator
      ? await checkOnServer(reader, getRuleSet(validator), documents, { mostPerLoop: MOST_PER_LOOP })
      : [];
    for (const [position, failure] of rebuilt.entries()) found.set(failure, outcomes[position]?.violations);
  } catch {
    // Nothing was found, which the next step allows for.
  }
  const errorsOf = (failure: Failure) => {
    const stricter = privacy.alsoHiding(secretPaths(failure.issues));
    const own = found.get(failure);
    if (own?.length) return toAjv6Errors(own, validator, stricter);
    const report = readErrInfo(failure.errInfo, MOST_PER_LOOP);
    return toAjv6Errors((decrypts(reader.db) ? withoutValues(report) : report).violations, validator, stricter);
  };
  const unlimited = new WorkLimit();
  const lists: SchemerError[][] = [];
  for (const failure of failures) lists.push(await unlimited.step(() => errorsOf(failure)));
  return lists;
}
