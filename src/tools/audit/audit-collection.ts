import type { Collection, Document, ReadPreferenceLike } from "mongodb";
import { violationsOnServer } from "../../check/check-on-server.js";
import { getRuleSet } from "../../check/rule-set.js";
import { PRIVACY_OPTIONS, Privacy, type PrivacyOptions } from "../../messages/privacy/privacy.js";
import { asSent, asTyped, TYPED } from "../../mongo/bson/typed.js";
import { decrypts } from "../../mongo/server/auto-encryption.js";
import { readCollectionRules } from "../../mongo/server/collection-rules.js";
import { checkTakesValidator, readCollectionType } from "../../mongo/server/collections.js";
import { Deadline } from "../../mongo/server/deadline.js";
import { getDb, innerCollection } from "../../mongo/server/driver-internals.js";
import type { AnyCollection } from "../../mongo/server/handles.js";
import { hello } from "../../mongo/server/hello.js";
import { withoutTimeLimit } from "../../mongo/server/job-options.js";
import { isInvalidPattern } from "../../mongo/server/patterns.js";
import { filterMayThrow, throwsOnStored } from "../../mongo/server/quiet-log.js";
import { Reader } from "../../mongo/server/reader.js";
import { faultCode, isLostConnection } from "../../mongo/server/server-error.js";
import { forQuery } from "../../schema/for-query.js";
import { convertForServer, locateRefusedPattern } from "../../schema/for-server.js";
import { rejectBadOptions, type SchemaOptions } from "../../schema/options.js";
import { asValidator } from "../../schema/validator-form.js";
import { readLimit } from "../../util/read-limit.js";
import { planFixes, planGuesses } from "../fixes/plan.js";
import { Breakdown } from "./breakdown.js";
import { FixableCounts } from "./fixable.js";
import { MendableCount } from "./mendable.js";
import type { AuditResult } from "./result.js";
import { Tally } from "./tally.js";

/** Options of `auditCollection`. */
export interface AuditOptions extends PrivacyOptions {
  /** A whole validator or a bare schema, standard or not. Default: the stored validator. */
  validator?: object;
  /** Options of `convertSchema`, for `validator`. */
  schema?: SchemaOptions;
  /** Example `_id`s for each cause. Default: 3. */
  examples?: number;
  /** Audits only the documents that match. */
  filter?: Document;
  /** Audits this many documents, picked at random. */
  sample?: number;
  /** A field by whose values to break the counts down. */
  by?: string;
  /** Default: the collection's own. */
  readPreference?: ReadPreferenceLike;
  /** Stops the audit, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called after each batch of invalid documents, and at the end. `total` is known once the server has counted. */
  onProgress?: (progress: { invalid: number; total: number | undefined }) => void;
}

/**
 * What an audit adds to each cause only when asked, as it takes time.
 * @internal
 */
export interface AuditDetails {
  readonly listsValues?: boolean;
  readonly countsFixes?: boolean;
}

/** Documents that are held for long enough to outlive a collection of the young heap make the whole heap grow. */
const DOCUMENTS_PER_CHECK = 10;
const DOCUMENTS_PER_PROBE = 200;
const DOCUMENTS_PER_REPLY = 500;

/** @internal */
export async function validatorFor(
  reader: Reader,
  { validator, schema = {} }: Pick<AuditOptions, "validator" | "schema">,
): Promise<Document> {
  if (validator !== undefined) return asSent((await convertForServer(reader, asValidator(validator), schema)).output);
  const rules = await readCollectionRules(reader);
  if (!rules) throw new Error(`mongo-why: ${reader.namespace} does not exist`);
  // A view and a time series collection have no validator of their own, under which all would count as valid.
  if (rules.otherOptions.viewOn ?? rules.otherOptions.timeseries) await checkTakesValidator(reader);
  return rules.validator;
}

/** The server reads a collection that does not exist as an empty one, also through a view. */
async function checkExists(reader: Reader): Promise<void> {
  const type = await readCollectionType(reader);
  if (type === undefined) throw new Error(`mongo-why: ${reader.namespace} does not exist`);
  const source = type === "view" && (await readCollectionRules(reader))?.otherOptions.viewOn;
  if (source) await checkExists(reader.forCollection(reader.db, source));
}

async function* inBatches(cursor: AsyncIterable<Document>, size: number): AsyncGenerator<Document[]> {
  let batch: Document[] = [];
  for await (const document of cursor) {
    if (batch.push(asTyped(document)) < size) continue;
    yield batch;
    batch = [];
  }
  yield batch;
}

const OPTIONS = [
  ...PRIVACY_OPTIONS,
  ..."validator schema examples filter sample by readPreference signal onProgress".split(" "),
];

const NOT_LOOKED_AT = "this client decrypts what it reads; audit through one without autoEncryption to see the causes";

const THROWS_UNSEEN =
  "mongo-why: an $expr throws on a stored document, and this client decrypts what it reads; audit through one without autoEncryption";

/** A cursor cannot go on where it was cut off, so the read starts again. */
const onceMoreIfCutOff = <Result>(read: () => Promise<Result>): Promise<Result> =>
  read().catch((error) => (isLostConnection(error) ? read() : Promise.reject(error)));

function createAuditReader(collection: Collection, options: AuditOptions): Reader {
  const readPreference = options.readPreference ?? collection.readPreference;
  const endless = new Deadline(Number.POSITIVE_INFINITY);
  return new Reader(getDb(collection), collection.collectionName, endless, { readPreference });
}

/**
 * The audit itself, to which a collection that is yet to be created is an empty one.
 * @internal
 */
export async function auditDocuments(
  collection: Collection,
  options: AuditOptions,
  { listsValues, countsFixes }: AuditDetails = {},
): Promise<AuditResult> {
  const { filter = {}, signal, onProgress, readPreference = collection.readPreference } = options;
  const isDecrypted = decrypts(getDb(collection));
  const asked = new Privacy(options);
  const privacy = isDecrypted ? asked.forDecrypted() : asked;
  const examples = readLimit("examples", options.examples, 3, 0);
  const sample = readLimit("sample", options.sample, Number.POSITIVE_INFINITY, 1);
  const reader = createAuditReader(collection, options);
  const validator = await onceMoreIfCutOff(() => validatorFor(reader, options));
  // Its reply shows whether this driver's BSON values are ours.
  if (options.validator !== undefined) await onceMoreIfCutOff(() => hello(reader));
  const { $comment: _comment, ...clauses } = validator;
  const rules = getRuleSet(validator);
  const check = (documents: Document[]) => violationsOnServer(reader, rules, documents);
  const read = {
    ...(readPreference && { readPreference }),
    ...(signal && { signal }),
    ...withoutTimeLimit(collection),
  };
  const scope = [{ $match: filter }, ...(Number.isFinite(sample) ? [{ $sample: { size: sample } }] : [])];
  let total: number | undefined;

  const refused = reader.forDriver({ $nor: [forQuery(clauses)] });

  const scan = async (serverFilters: boolean) => {
    const tally = new Tally({
      privacy,
      examples,
      validator,
      audience: "stored",
      withFilters: true,
      within: filter,
      listsValues,
    });
    const breakdown = options.by === undefined || isDecrypted ? undefined : new Breakdown(options.by);
    const mendable = new MendableCount(reader);
    const fixable = countsFixes && !isDecrypted ? new FixableCounts() : undefined;
    const counts = { tally, breakdown, mendable, fixable };
    if (Object.keys(clauses).length === 0) return counts;
    const pipeline: Document[] = serverFilters ? [...scope, { $match: refused }] : [...scope];
    if (isDecrypted) pipeline.push({ $project: { _id: 1 } });
    const cursor = collection.aggregate(pipeline, {
      ...read,
      ...TYPED,
      batchSize: DOCUMENTS_PER_REPLY,
      allowDiskUse: true,
    });
    const size = rules.queries.length > 0 ? DOCUMENTS_PER_PROBE : DOCUMENTS_PER_CHECK;
    for await (const documents of inBatches(cursor, size)) {
      signal?.throwIfAborted();
      const found = isDecrypted ? [] : await check(documents);
      const plans = await planFixes(documents, found, { validator, check });
      await mendable.add(plans);
      const guessed = fixable && (await planGuesses(plans, { validator, check }));
      for (const [position, plan] of plans.entries()) {
        const document = plan.before;
        const violations = found[position] ?? [];
        if (!serverFilters && violations.length === 0) continue;
        const causes = tally.add({ violations, document, id: document._id });
        fixable?.add(plan, guessed?.get(document), causes);
        breakdown?.addInvalid(document);
      }
      onProgress?.({ invalid: tally.invalid, total });
    }
    return counts;
  };
  // An $expr that throws on one document ends the whole query, while a validator only refuses that document.
  const canServerFilter = async () => {
    if (!filterMayThrow(refused)) return true;
    // A dry run would read the whole collection for the sake of a sample.
    if (Number.isFinite(sample) && !isDecrypted) return false;
    const send = (command: Document) => reader.db.command(command, { ...read, raw: false });
    const throws = await throwsOnStored(reader.collectionName, { $and: [filter, refused] }, send);
    if (throws && isDecrypted) throw new Error(THROWS_UNSEEN);
    return !throws;
  };
  // Such a document can also be written after the dry run.
  const scanWithoutFilter = async (error: unknown) => {
    const hasThrown = faultCode(error) !== undefined && !isInvalidPattern(error) && rules.queries.length > 0;
    if (hasThrown && !isDecrypted) return scan(false);
    await locateRefusedPattern(reader, validator, error);
    throw error;
  };
  const count = async () => {
    total = Math.min(Number(await collection.countDocuments(filter, { ...read, raw: false })), sample);
    return total;
  };

  const [{ tally, breakdown, mendable, fixable }, counted] = await Promise.all([
    onceMoreIfCutOff(async () => ((await canServerFilter()) ? scan(true).catch(scanWithoutFilter) : scan(false))),
    onceMoreIfCutOff(count),
  ]);
  if (breakdown && !Number.isFinite(sample)) {
    // With a proposed validator, the user need not be allowed to list collections.
    const stored = await onceMoreIfCutOff(() => readCollectionRules(reader)).catch(() => undefined);
    await onceMoreIfCutOff(() => breakdown.addTotals(collection, filter, read, stored?.collation !== undefined));
  }
  // The two reads see different moments of a collection that is being written.
  const result = { total: Math.max(counted, tally.invalid), invalid: tally.invalid };
  onProgress?.(result);
  const groups = tally.groups();
  for (const group of groups) {
    if (isDecrypted) group.hint = NOT_LOOKED_AT;
    if (fixable) group.fixable = fixable.get(group);
  }
  return {
    ...result,
    ...mendable.result(),
    groups,
    ...(breakdown && { breakdown: breakdown.shares(privacy) }),
  };
}

async function auditExisting(collection: Collection, options: AuditOptions): Promise<AuditResult> {
  const result = await auditDocuments(collection, options, { listsValues: options.values === "show" });
  if (result.total === 0) await onceMoreIfCutOff(() => checkExists(createAuditReader(collection, options)));
  return result;
}

/**
 * Counts the stored documents that a validator would refuse, by cause. The server does the filtering, so only the
 * invalid documents travel, and they are streamed. It rejects where the collection does not exist.
 *
 * With `values: "show"`, each cause lists its commonest offending values in `found`.
 *
 * A view or a time series needs the `validator` option. After one lost connection, the audit starts again. Through a
 * client with `autoEncryption`, it gives counts but no causes.
 */
export async function auditCollection<Schema extends Document = Document>(
  given: Collection<Schema> | AnyCollection,
  options: AuditOptions = {},
): Promise<AuditResult> {
  const collection = innerCollection(given) as Collection;
  rejectBadOptions("auditCollection", options, OPTIONS);
  if (typeof collection?.countDocuments !== "function")
    throw new TypeError("mongo-why: auditCollection takes a Collection");
  const { signal } = options;
  signal?.throwIfAborted();
  let onAbort = () => {};
  try {
    // Older drivers take no signal, and would wait for the server's next batch.
    return await new Promise((resolve, reject) => {
      onAbort = () => reject(signal?.reason);
      signal?.addEventListener("abort", onAbort);
      auditExisting(collection, options).then(resolve, reject);
    });
  } finally {
    signal?.removeEventListener("abort", onAbort);
  }
}
