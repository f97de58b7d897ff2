import type { Collection, Db } from "mongodb";
import { PRIVACY_OPTIONS, type PrivacyOptions } from "../../messages/privacy/privacy.js";
import { rejectBadOptions } from "../../schema/options.js";
import { COLLECTION_WRITES } from "../../wrapper/collection-calls.js";
import { ignoreErrors, mergeOptions } from "../../wrapper/options.js";
import { callingProxyOptions } from "../../wrapper/process-wide.js";
import { explainValidation, unwrap } from "../../wrapper/proxy.js";
import { isValidationError, type ValidationError } from "../../wrapper/validation-error.js";
import { getTarget } from "../../wrapper/write-model.js";
import type { SchemerError } from "./ajv6-errors.js";
import { readerOf, TIMEOUT_MS, toSchemerErrors } from "./failure-errors.js";
import { createPrivacy } from "./privacy.js";

/** Options of `explainSchemaErrors`. */
export interface SchemerOptions extends PrivacyOptions {
  /** Becomes the database's `onValidationError`. */
  onError?: (errors: SchemerError[]) => unknown;
  /** Whether `err.validationErrors` holds the errors of all failing documents. Otherwise it is `null`. */
  includeValidationInError?: boolean;
}

/** A database that has been through `explainSchemaErrors`. */
export type SchemerDb = Db & {
  /** Called once for each failing document. It is not awaited, and what it throws is dropped. */
  onValidationError?: ((errors: SchemerError[]) => unknown) | null;
};

interface Patch {
  readonly db: SchemerDb;
  includesErrors: boolean;
  privacy: PrivacyOptions;
}

const patches = new WeakMap<Db, Patch>();

/** The options that say what to hide for a database: those of `explainSchemaErrors`, and those of a wrapper around it. */
export function privacyOptionsFor(db: Db): PrivacyOptions {
  const [bare, wrappedWith] = unwrap(db);
  const { values, redact, reveal } = mergeOptions(wrappedWith, patches.get(bare)?.privacy ?? {});
  return { values, redact, reveal };
}

async function report({ db, includesErrors }: Patch, collection: Collection, error: ValidationError): Promise<void> {
  const [bare, options] = unwrap(collection);
  const reader = readerOf(getTarget(bare), options.timeoutMS);
  const isWanted = includesErrors || db.onValidationError;
  const lists = isWanted ? await toSchemerErrors(reader, error.explanation.failures, createPrivacy(options)) : [];
  Reflect.set(error, "validationErrors", includesErrors ? lists.flat() : null);
  for (const errors of lists) ignoreErrors(() => db.onValidationError?.(errors));
}

function reporting(patch: Patch, collection: Collection): Collection {
  const [, { lookAhead = Infinity, maxFailures = Infinity, timeoutMS = TIMEOUT_MS }] = unwrap(collection);
  // A wrapper that was put around the patched database sees the error too late to hide anything in it.
  const { values, redact, reveal } = mergeOptions(callingProxyOptions(patch.db), patch.privacy);
  const explained = explainValidation(collection, { lookAhead, maxFailures, timeoutMS, values, redact, reveal });
  // The writes go on an heir. On the collection itself, the driver's calls from one to another would report too.
  const heir: Collection = Object.create(explained);
  for (const name of COLLECTION_WRITES.keys()) {
    const value = async (...args: unknown[]) => {
      try {
        return await Reflect.apply(Reflect.get(explained, name), explained, args);
      } catch (error) {
        if (isValidationError(error)) await report(patch, explained, error).catch(() => {});
        throw error;
      }
    };
    Object.defineProperty(heir, name, { value, writable: true, configurable: true });
  }
  return heir;
}

/**
 * Patches `db` in place and returns it. From then on, the collections that its `collection` method gives report each
 * refused document to `db.onValidationError`. Calling it again changes the options that are given, and nothing else.
 */
export function explainSchemaErrors(db: Db, options: SchemerOptions = {}): SchemerDb {
  rejectBadOptions("explainSchemaErrors", options, ["onError", "includeValidationInError", ...PRIVACY_OPTIONS]);
  const { onError, includeValidationInError, ...privacy } = options;
  if (typeof db?.collection !== "function" || typeof db.command !== "function")
    throw new TypeError("mongo-why: explainSchemaErrors takes a Db");
  if (onError && typeof onError !== "function") throw new TypeError("mongo-why: onError must be a function");
  // A bad `values` throws here, and not at the first refusal.
  createPrivacy(privacy);
  const [bare] = unwrap(db);
  const patch: Patch = patches.get(bare) ?? { db: bare, includesErrors: false, privacy: {} };
  if (!patches.has(bare)) {
    const open = db.collection.bind(db);
    const value = (...args: Parameters<Db["collection"]>) => reporting(patch, open(...args));
    Object.defineProperty(db, "collection", { value, writable: true, configurable: true });
    patches.set(bare, patch);
  }
  patch.includesErrors = includeValidationInError ?? patch.includesErrors;
  patch.privacy = mergeOptions(patch.privacy, privacy);
  if (onError) (db as SchemerDb).onValidationError = onError;
  return db;
}
