import type { Db, Document } from "mongodb";
import { checkOnServer } from "../../check/check-on-server.js";
import { ruleSetOf } from "../../check/rule-set.js";
import { rebuildInsert } from "../../explain/rebuild/rebuild.js";
import { freshRules } from "../../mongo/server/rules-cache.js";
import { explainError } from "../../wrapper/explain-error.js";
import { unwrap } from "../../wrapper/proxy.js";
import { reportedBy } from "../../wrapper/refusals.js";
import { isValidationError } from "../../wrapper/validation-error.js";
import { sendOptionsOf, sentWrite } from "../../wrapper/write-model.js";
import { type SchemerError, toAjv6Errors } from "./ajv6-errors.js";
import { errorsOfFailures, readerOf } from "./failure-errors.js";

/** What `validationErrors` resolves to. */
export type SchemerResult = { valid: true; errors: null } | { valid: false; errors: SchemerError[] };

/** The document in a bulk error, or in one of its write errors. A refused one comes before any other. */
function insertedBy(error: Document | null | undefined): Document | undefined {
  const [first = error] = [error?.writeErrors ?? []].flat();
  const op = reportedBy(error)[0]?.op ?? first?.op ?? first?.getOperation?.();
  const write = op && sentWrite(op);
  return write?.kind === "insert" ? write.document : undefined;
}

/** Checks `doc`, or else the first refused document of `err`, against a collection's validator. Nothing is written. */
export async function validationErrors(
  db: Db,
  collectionName: string,
  { doc, err }: { doc?: Document; err?: unknown } = {},
): Promise<SchemerResult> {
  const reader = readerOf({ db: unwrap(db)[0], collectionName });
  const given = doc ?? insertedBy(err as Document | undefined);
  if (typeof given !== "object") {
    const explanation = isValidationError(err)
      ? err.explanation
      : await explainError(err, { collection: db.collection(collectionName) });
    if (!explanation) throw new TypeError("mongo-why: validationErrors takes { doc }, or { err } of a refused write");
    const [errors = []] = await errorsOfFailures(reader, explanation.failures.slice(0, 1));
    return { valid: false, errors };
  }
  const validator = (await freshRules(reader))?.validator ?? {};
  const callContext = { sendOptions: sendOptionsOf(db.bsonOptions, undefined), inTransaction: false };
  const { document } = rebuildInsert({ kind: "insert", document: given }, callContext);
  const [outcome] = await checkOnServer(reader, ruleSetOf(validator), [document]);
  const errors = toAjv6Errors(outcome?.violations ?? [], validator);
  return errors.length === 0 ? { valid: true, errors: null } : { valid: false, errors };
}
