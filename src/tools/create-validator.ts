import { type Document, ObjectId } from "mongodb";
import { ROOT_SCHEMA, under } from "../check/location.js";
import { ruleSetOf } from "../check/rule-set.js";
import type { UncheckedRule } from "../check/violation.js";
import { pathOf, type Violation } from "../check/violation.js";
import { buildIssues } from "../messages/build-issues.js";
import type { Issue } from "../messages/issue.js";
import { limitOf } from "../messages/limit.js";
import { PRIVACY_OPTIONS, Privacy, type PrivacyOptions } from "../messages/privacy/privacy.js";
import { givenIn } from "../messages/write-facts.js";
import { isIndex } from "../mongo/bson/fields.js";
import { fromPointer } from "../mongo/bson/paths.js";
import { isPlain } from "../mongo/bson/plain.js";
import { isDocument, typeOf } from "../mongo/bson/type.js";
import { asSent, type SendOptions } from "../mongo/bson/typed.js";
import { rejectBadOptions } from "../schema/check-options.js";
import { takenByPcre, ValidatorConversion } from "../schema/conversion.js";
import { SCHEMA_OPTIONS, type SchemaOptions } from "../schema/options.js";
import { asValidator } from "../schema/validator-form.js";

/** Options of `createValidator`. It reads no files, so `definitions` must be objects. */
export interface ValidatorOptions extends PrivacyOptions, SendOptions, Omit<SchemaOptions, "baseDir"> {
  /** Issues kept for one document. Default: 1000. */
  maxIssues?: number;
}

export interface ValidationResult {
  /** No rule that could be checked is broken. */
  valid: boolean;
  issues: Issue[];
  /** The rules that only a server can decide. */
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

const UNSENDABLE: Issue = {
  keyword: "bson",
  path: "",
  message: "cannot be sent as BSON: it is circular, larger than 16 MB, or holds a name or value that BSON cannot",
  instancePath: "",
  schemaPath: "#",
  params: {},
};

/**
 * Makes a synchronous check from a whole validator or a bare schema, in MongoDB's dialect or in standard JSON Schema.
 * A document is judged as the driver would send it. Throws a `SchemaError` for a schema that cannot be enforced.
 */
export function createValidator<Schema = Document>(
  validator: object,
  options: ValidatorOptions = {},
): Validator<Schema> {
  rejectBadOptions("createValidator", options, OPTIONS);
  const { output } = new ValidatorConversion(asValidator(validator), options, takenByPcre).withoutFiles();
  const rules = ruleSetOf(asSent(output));
  const context = {
    privacy: new Privacy(options),
    maxIssues: limitOf("maxIssues", options.maxIssues, 1000, 1),
    validator: rules.validator,
  };

  const check = (document: Document) =>
    rules.check(document, undefined, { mostPerLoop: context.maxIssues, countsRest: false });

  function validate(given: unknown): ValidationResult {
    if (isDocument(given) && isPlain(given)) {
      const { violations, unchecked } = check(given);
      if (violations.length === 0) return { valid: true, issues: [], unchecked };
    }
    return validateAsSent(given);
  }

  function validateAsSent(given: unknown, privacy = context.privacy): ValidationResult {
    if (!isDocument(given)) return { valid: false, issues: buildIssues([notADocument(given)], context), unchecked: [] };
    let document: Document;
    try {
      document = asSent(given, options);
    } catch {
      return { valid: false, issues: [structuredClone(UNSENDABLE)], unchecked: [] };
    }
    let { violations, unchecked } = check(document);
    // An insert would be given the _id that it lacks.
    if (document._id === undefined && violations.some((violation) => pathOf(violation) === "_id")) {
      ({ violations, unchecked } = check({ _id: new ObjectId(), ...document }));
    }
    const write = { given: (steps: readonly string[]) => givenIn(given, steps) };
    return {
      valid: violations.length === 0,
      issues: buildIssues(violations, { ...context, privacy, document, write }),
      unchecked,
    };
  }

  const standardValidate = (value: unknown): StandardResult<Schema> => {
    const { valid, issues } = validate(value);
    if (valid) return { value: value as Schema };
    // A form finds its input by the path, which must therefore hold the keys that it sent.
    const hasHiddenKey = issues.some(({ sentPath }) => sentPath !== undefined);
    const sent = hasHiddenKey ? validateAsSent(value, context.privacy.forSender()).issues : issues;
    return { issues: issues.map((issue, at) => ({ message: issue.message, path: standardPath(sent[at] ?? issue) })) };
  };
  return { validate, "~standard": { version: 1, vendor: "mongo-why", validate: standardValidate } };
}
