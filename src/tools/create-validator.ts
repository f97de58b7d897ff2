import { type Document, ObjectId } from "mongodb";
import { ROOT_SCHEMA, under } from "../check/location.js";
import { createSureAnswers, getRuleSet, type RuleSet } from "../check/rule-set.js";
import type { UncheckedRule, Violation } from "../check/violation.js";
import { buildIssues } from "../messages/build-issues.js";
import type { Issue } from "../messages/issue.js";
import { PRIVACY_OPTIONS, Privacy, type PrivacyOptions } from "../messages/privacy/privacy.js";
import { findGivenValue } from "../messages/write-facts.js";
import { fromPointer, isIndex, schemaSteps, toPointer } from "../mongo/bson/fields.js";
import { isPlain } from "../mongo/bson/plain.js";
import { isDocument, typeOf } from "../mongo/bson/type.js";
import { asSent, type SendOptions } from "../mongo/bson/typed.js";
import { compilePattern } from "../mongo/pattern/pattern.js";
import { takenByPcre, ValidatorConversion } from "../schema/conversion.js";
import { schemaPatterns } from "../schema/for-server.js";
import { rejectBadOptions, SCHEMA_OPTIONS, type SchemaOptions } from "../schema/options.js";
import { SchemaError, type SchemaProblem } from "../schema/schema-error.js";
import { asValidator } from "../schema/validator-form.js";
import { readLimit } from "../util/read-limit.js";
import { bsonIssue, findIdIssue, findStorageIssue } from "./unstorable.js";

/** Options of `createValidator`. It reads no files, so `definitions` must be objects. */
export interface ValidatorOptions extends PrivacyOptions, SendOptions, Omit<SchemaOptions, "baseDir"> {
  /** Issues kept for one document. Default: 1000. */
  maxIssues?: number;
}

export interface ValidationResult {
  /** The server would accept the document. With `lossy`: no rule that could be checked is broken. */
  valid: boolean;
  issues: Issue[];
  /** The rules that only a server can decide for this document. */
  unchecked: UncheckedRule[];
}

type StandardResult<Value> =
  | { readonly value: Value; readonly issues?: undefined }
  | { readonly issues: readonly { readonly message: string; readonly path: readonly (string | number)[] }[] };

/** Checks documents with no server. It is also a Standard Schema. */
export interface Validator<Schema = Document> {
  validate(document: unknown): ValidationResult;
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: "mongo-why";
    readonly validate: (value: unknown) => StandardResult<Schema>;
    readonly types?: { readonly input: Schema; readonly output: Schema };
  };
}

/** A Standard Schema, such as Zod's, or one of TypeBox. It is the output that is stored, and so checked. */
type TypedSchema<Output> =
  { readonly "~standard": { readonly types?: { readonly output: Output } | undefined } } | { readonly static: Output };

function standardPath({ instancePath, params }: Issue): (string | number)[] {
  const field = params.missingProperty ?? params.additionalProperty;
  const steps = fromPointer(instancePath).map((step) => (isIndex(step) ? Number(step) : step));
  return typeof field === "string" ? [...steps, field] : steps;
}

const notADocument = (value: unknown): Violation => ({
  keyword: "bsonType",
  steps: [],
  location: under(ROOT_SCHEMA, "bsonType"),
  operand: "object",
  foundType: typeOf(value),
});

const OPTIONS = [...PRIVACY_OPTIONS, ...SCHEMA_OPTIONS, "maxIssues", "ignoreUndefined", "serializeFunctions"];

const UNSENDABLE =
  "cannot be sent as BSON: it is circular, larger than 16 MB, or holds a name or value that BSON cannot";

/** Stands for the `_id` that the driver would add, where no issue can show it. */
const ANY_ID = new ObjectId();

const refused = (issues: Issue[]): ValidationResult => ({ valid: false, issues, unchecked: [] });

/** The document with an `_id`, as an insert would send it. */
function withId(document: Document, _id: ObjectId): Document {
  if (document._id !== undefined && document._id !== null) return document;
  // With `_id` in front, the copy is several times as quick.
  const copy = { _id, ...document };
  copy._id = _id;
  return copy;
}

/**
 * A check in which `valid` means only that no rule is known to be broken.
 * @internal
 */
export function createLocalCheck(validator: object, options: ValidatorOptions) {
  rejectBadOptions("createValidator", options, OPTIONS);
  const { output } = new ValidatorConversion(asValidator(validator), options, takenByPcre).withoutFiles();
  const rules = getRuleSet(asSent(output));
  const context = {
    privacy: new Privacy(options),
    maxIssues: readLimit("maxIssues", options.maxIssues, 1000, 1),
    validator: rules.validator,
  };
  const answers = createSureAnswers();

  const check = (document: Document) =>
    rules.check(document, answers, { mostPerLoop: context.maxIssues, countsRest: false });

  function validate(given: unknown): ValidationResult {
    if (isDocument(given) && isPlain(given) && !findIdIssue(given._id)) {
      const { violations, unchecked } = check(withId(given, ANY_ID));
      if (violations.length === 0) return { valid: true, issues: [], unchecked };
    }
    return validateAsSent(given, context.privacy);
  }

  function validateAsSent(given: unknown, privacy: Privacy): ValidationResult {
    if (!isDocument(given)) return refused(buildIssues([notADocument(given)], context));
    let document: Document;
    try {
      document = withId(asSent(given, options), new ObjectId());
    } catch {
      return refused([bsonIssue(UNSENDABLE)]);
    }
    const { violations, unchecked } = check(document);
    const storageIssue = violations.length === 0 && findStorageIssue(document);
    if (storageIssue) return refused([storageIssue]);
    const write = { given: (steps: readonly string[]) => findGivenValue(given, steps) };
    return {
      valid: violations.length === 0,
      issues: buildIssues(violations, { ...context, privacy, document, write }),
      unchecked,
    };
  }

  return {
    rules,
    validate,
    issuesForSender: (given: unknown) => validateAsSent(given, context.privacy.forSender()).issues,
  };
}

/** The rules that no document can be checked against here. */
function findServerRules({ clauses, validator }: RuleSet): SchemaProblem[] {
  const queries = clauses.flatMap((clause) =>
    clause.kind === "query" ? [{ keyword: clause.keyword, schemaPath: clause.location.pointer }] : [],
  );
  const patterns = schemaPatterns(validator)
    .filter(({ pattern }) => compilePattern(pattern.replace(/^\(\*UTF8?\)/, "")).test("") === undefined)
    .map(({ schemaPath }) => ({ keyword: "pattern", schemaPath }));
  return [...queries, ...patterns].map((rule) => ({
    ...rule,
    message: "can be decided only by a server",
    suggestion: "use previewWrite, or give lossy: true to leave it unchecked",
  }));
}

/** The issue stands at the rule's field, or at the nearest one around it that the schema names. */
function uncheckedIssue({ keyword, schemaPath }: UncheckedRule): Issue {
  const steps = schemaSteps(/^#(?:\/properties\/[^/]+)*/.exec(schemaPath)?.[0] ?? "#").filter(
    (_step, at) => at % 2 === 1,
  );
  return {
    keyword: "unchecked",
    path: steps.join("."),
    message: `has text for which only a server can decide the ${keyword} rule`,
    instancePath: toPointer(steps),
    schemaPath,
    params: {},
  };
}

/**
 * Makes a synchronous check from a whole validator or a bare schema, in MongoDB's dialect or in standard JSON Schema.
 * A document is judged as the driver would insert it. Throws a `SchemaError` for a schema that cannot be enforced, and
 * for a rule that only a server can decide, unless `lossy` is set.
 *
 * A document that no server can store, because of its size, depth or `_id`, gets an issue with the keyword `bson`. If a
 * pattern cannot be decided for one string, the document gets an issue with the keyword `unchecked`. Issues that would
 * take over 200 ms to describe are left out.
 */
export function createValidator<Schema = Document>(
  validator: TypedSchema<Schema> | object,
  options: ValidatorOptions = {},
): Validator<Schema> {
  const local = createLocalCheck(validator, options);
  const serverRules = options.lossy ? [] : findServerRules(local.rules);
  if (serverRules.length > 0) throw new SchemaError(serverRules, "This validator cannot be checked without a server");

  function validate(given: unknown): ValidationResult {
    const result = local.validate(given);
    if (!result.valid || result.unchecked.length === 0 || options.lossy) return result;
    return { ...result, valid: false, issues: result.unchecked.map(uncheckedIssue) };
  }

  const standardValidate = (value: unknown): StandardResult<Schema> => {
    const { valid, issues } = validate(value);
    if (valid) return { value: value as Schema };
    // A form finds its input by the path, which must therefore hold the keys that it sent.
    const hasHiddenKey = issues.some(({ sentPath }) => sentPath !== undefined);
    const sent = hasHiddenKey ? local.issuesForSender(value) : issues;
    return { issues: issues.map((issue, at) => ({ message: issue.message, path: standardPath(sent[at] ?? issue) })) };
  };
  return { validate, "~standard": { version: 1, vendor: "mongo-why", validate: standardValidate } };
}
