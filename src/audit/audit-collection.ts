import type { Collection, Document, ReadPreferenceLike } from "mongodb";
import { asSent, TYPED, withoutDbRefs } from "../bson/typed.js";
import type { AuditResult } from "../render/audit-result.js";
import { checkOnServer } from "../rules/check-on-server.js";
import { limitOf } from "../rules/limit.js";
import { Privacy, type PrivacyOptions } from "../rules/privacy.js";
import { ruleSetOf } from "../rules/rule-set.js";
import { convertForServer, locateRefusedPattern } from "../schema/for-server.js";
import type { SchemaOptions } from "../schema/options.js";
import { asValidator } from "../schema/validator-form.js";
import { readCollectionRules } from "../server/collection-rules.js";
import { Deadline } from "../server/deadline.js";
import { dbOf } from "../server/driver-internals.js";
import { isInvalidPattern } from "../server/patterns.js";
import { Reader } from "../server/reader.js";
import { isEvaluationError } from "../server/server-error.js";
import { Breakdown } from "./breakdown.js";
import { Tally } from "./tally.js";

/** Options of `auditCollection`. Here `values` is `"show"` unless it is set. */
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

/** Documents that are held for long enough to outlive a collection of the young heap make the whole heap grow. */
const DOCUMENTS_PER_CHECK = 10;
const DOCUMENTS_PER_PROBE = 200;
const DOCUMENTS_PER_REPLY = 500;

async function validatorFor(reader: Reader, { validator, schema = {} }: AuditOptions): Promise<Document> {
  if (validator !== undefined) return asSent((await convertForServer(reader, asValidator(validator), schema)).output);
  const rules = await readCollectionRules(reader);
  if (!rules) throw new Error(`mongo-why: ${reader.namespace} does not exist`);
  return rules.validator;
}

async function* inBatches(cursor: AsyncIterable<Document>, size: number): AsyncGenerator<Document[]> {
  let batch: Document[] = [];
  for await (const document of cursor) {
    if (batch.push(withoutDbRefs(document)) < size) continue;
    yield batch;
    batch = [];
  }
  yield batch;
}

async function audit(collection: Collection, options: AuditOptions): Promise<AuditResult> {
  const { filter = {}, signal, onProgress, readPreference } = options;
  const privacy = new Privacy({ ...options, values: options.values ?? "show" });
  const examples = limitOf("examples", options.examples, 3, 0);
  const sample = limitOf("sample", options.sample, Number.POSITIVE_INFINITY, 1);
  const reader = new Reader(dbOf(collection), collection.collectionName, new Deadline(Number.POSITIVE_INFINITY));
  const validator = await validatorFor(reader, options);
  const { $comment: _comment, ...clauses } = validator;
  const rules = ruleSetOf(validator);
  const read = { ...(readPreference && { readPreference }), ...(signal && { signal }) };
  const scope = [{ $match: filter }, ...(Number.isFinite(sample) ? [{ $sample: { size: sample } }] : [])];
  let total: number | undefined;

  const scan = async (serverFilters: boolean) => {
    const tally = new Tally({ privacy, examples, validator, withFilters: true, within: filter });
    const breakdown = options.by === undefined ? undefined : new Breakdown(options.by);
    if (Object.keys(clauses).length === 0) return { tally, breakdown };
    const pipeline = serverFilters ? [...scope, { $match: { $nor: [clauses] } }] : scope;
    const cursor = collection.aggregate(pipeline, {
      ...read,
      ...TYPED,
      batchSize: DOCUMENTS_PER_REPLY,
      allowDiskUse: true,
    });
    for await (const documents of inBatches(
      cursor,
      rules.queries.length > 0 ? DOCUMENTS_PER_PROBE : DOCUMENTS_PER_CHECK,
    )) {
      signal?.throwIfAborted();
      for (const [position, { violations }] of (await checkOnServer(reader, rules, documents)).entries()) {
        const document = documents[position] as Document;
        if (!serverFilters && violations.length === 0) continue;
        tally.add({ violations, document, id: document._id });
        breakdown?.addInvalid(document);
      }
      onProgress?.({ invalid: tally.invalid, total });
    }
    return { tally, breakdown };
  };
  // An $expr that throws on one document ends the whole query, while a validator only refuses that document.
  const scanWithoutFilter = async (error: unknown) => {
    if (isEvaluationError(error) && !isInvalidPattern(error) && rules.queries.length > 0) return scan(false);
    await locateRefusedPattern(reader, validator, error);
    throw error;
  };
  const count = async () => {
    total = Math.min(Number(await collection.countDocuments(filter, { ...read, raw: false })), sample);
    return total;
  };

  const [{ tally, breakdown }, counted] = await Promise.all([scan(true).catch(scanWithoutFilter), count()]);
  if (!Number.isFinite(sample)) await breakdown?.addTotals(collection, filter, read);
  // The two reads see different moments of a collection that is being written.
  const result = { total: Math.max(counted, tally.invalid), invalid: tally.invalid };
  onProgress?.(result);
  return { ...result, groups: tally.groups(), ...(breakdown && { breakdown: breakdown.shares(privacy) }) };
}

/**
 * Counts the stored documents that a validator would refuse, by cause. The server does the filtering, so only the
 * invalid documents travel, and they are streamed.
 */
export async function auditCollection<Schema extends Document = Document>(
  collection: Collection<Schema>,
  options: AuditOptions = {},
): Promise<AuditResult> {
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
      audit(collection as unknown as Collection, options).then(resolve, reject);
    });
  } finally {
    signal?.removeEventListener("abort", onAbort);
  }
}
