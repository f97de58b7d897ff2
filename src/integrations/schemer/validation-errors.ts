import type { Db, Document } from "mongodb";
import { checkOnServer } from "../../check/check-on-server.js";
import { getRuleSet } from "../../check/rule-set.js";
import { rebuildInsert } from "../../explain/rebuild/rebuild.js";
import { readCurrentRules } from "../../mongo/server/collection-rules.js";
import { rejectBadOptions } from "../../schema/options.js";
import { explainError } from "../../wrapper/explain-error.js";
import { unwrap } from "../../wrapper/proxy.js";
import { listReportedRefusals } from "../../wrapper/refusals.js";
import { isValidationError } from "../../wrapper/validation-error.js";
import { getSendOptions, readSentWrite } from "../../wrapper/write-model.js";
import { type SchemerError, toAjv6Errors } from "./ajv6-errors.js";
import { privacyOptionsFor } from "./explain-schema-errors.js";
import { MOST_PER_LOOP, readerOf, toSchemerErrors } from "./failure-errors.js";
import { createPrivacy } from "./privacy.js";

/** What `validationErrors` resolves to. */
export type SchemerResult = { valid: true; errors: null } | { valid: false; errors: SchemerError[] };

/** The document in a bulk error, or in one of its write errors. A refused one comes before any other. */
function insertedBy(error: Document | null | undefined): Document | undefined {
  const [first = error] = [error?.writeErrors ?? []].flat();
  const op = listReportedRefusals(error)[0]?.op ?? first?.op ?? first?.getOperation?.();
  const write = op && readSentWrite(op);
  return write?.kind === "insert" ? write.document : undefined;
}

/** Checks `doc`, or else the first refused document of `err`, against a collection's validator. Nothing is written. */
export async function validationErrors(
  db: Db,
  collectionName: string,
  options: { doc?: Document; err?: unknown } = {},
): Promise<SchemerResult> {
  rejectBadOptions("validationErrors", options, ["doc", "err"]);
  const { doc, err } = options;
  const privacy = createPrivacy(privacyOptionsFor(db));
  const reader = readerOf({ db: unwrap(db)[0], collectionName });
  const given = doc ?? insertedBy(err as Document | undefined);
  if (typeof given !== "object") {
    const explanation = isValidationError(err)
      ? err.explanation
      : await explainError(err, { collection: db.collection(collectionName) });
    if (!explanation) throw new TypeError("mongo-why: validationErrors takes { doc }, or { err } of a refused write");
    const [errors = []] = await toSchemerErrors(reader, explanation.failures.slice(0, 1), privacy);
    return { valid: false, errors };
  }
  const validator = (await readCurrentRules(reader))?.validator ?? {};
  const callContext = { sendOptions: getSendOptions(db.bsonOptions), inTransaction: false };
  const { document } = rebuildInsert({ kind: "insert", document: given }, callContext);
  const [outcome] = await checkOnServer(reader, getRuleSet(validator), [document], { mostPerLoop: MOST_PER_LOOP });
  const errors = toAjv6Errors(outcome?.violations ?? [], validator, privacy);
  return errors.length === 0 ? { valid: true, errors: null } : { valid: false, errors };
}
