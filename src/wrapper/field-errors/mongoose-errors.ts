import { types } from "node:util";
import type { Document } from "mongodb";
import type { BrokenRule } from "../../messages/wording/form-rule.js";
import { isDocument } from "../../mongo/bson/type.js";
import type { PositionOf } from "../callers-batch.js";
import { type FailedRow, type FieldFault, OTHER_FAILURE } from "./fault.js";
import { createMessageBudget, type MessageBudget, readCustomMessage } from "./mongoose-messages.js";
import { areMeantForUser, type Thrown } from "./thrown.js";

// Mongoose is optional, so its errors are known by their names and fields.

type Rule = Omit<BrokenRule, "branches">;

const rule = (keyword: BrokenRule["keyword"], params: BrokenRule["params"] = {}): Rule => ({ keyword, params });

/** By a `ValidatorError`'s `kind`, from its `properties`. */
const RULES: ReadonlyMap<string, (properties: Document) => Rule> = new Map([
  ["required", () => rule("required")],
  ["allowNull", () => ({ ...rule("bsonType"), foundType: "null" })],
  ["min", ({ min }: Document) => rule("minimum", { comparison: ">=", limit: min })],
  ["max", ({ max }: Document) => rule("maximum", { comparison: "<=", limit: max })],
  ["minlength", ({ minlength }: Document) => rule("minLength", { limit: minlength })],
  ["maxlength", ({ maxlength }: Document) => rule("maxLength", { limit: maxlength })],
  ["enum", ({ enumValues }: Document) => rule("enum", { allowedValues: enumValues })],
  ["regexp", () => rule("pattern")],
]);

/** By a `CastError`'s `kind`, in lower case. */
const TYPES: ReadonlyMap<string, string> = new Map([
  ["string", "string"],
  ["number", "number"],
  ["double", "number"],
  ["decimal128", "number"],
  ["int32", "int"],
  ["bigint", "long"],
  ["boolean", "bool"],
  ["date", "date"],
  ["array", "array"],
  ["objectid", "objectId"],
  ["embedded", "object"],
  ["object", "object"],
  ["map", "object"],
]);

/** One of Mongoose's errors, read into the rule that a path breaks. */
interface Complaint {
  readonly path: string;
  readonly rule: Rule;
  /** The error whose message an author may have written. */
  readonly messageSource?: Document;
  readonly thrown?: Thrown;
}

/** The messages with which Mongoose's casts fail. Under `cast: false`, the message is empty. */
const CAST_FAILURE_TEXTS = [
  /^$|^Cast to Number failed|^Mongoose (?:only supports|maps) /,
  /^Cannot convert (?:value to BigInt|object to primitive)|^val(?:ue)?\.(?:toString|valueOf) is not a function$/,
  /(?:to a BigInt|to a UUID|valid UUID string|instance of ObjectId|not an integer)$/,
];

/** Mongoose leaves it to JavaScript's Map to refuse what is no list of entries. */
const NO_MAP_TEXT = /is not an entry object$|is not iterable/;

/** Whether a cast has refused the value. Mongoose's casts use `assert`, as do the custom casts in its manual. */
function isRefusedByCast({ reason, kind }: Document): boolean {
  if (reason.name === "AssertionError" || reason.name === "BSONError") return true;
  if (kind === "Map" && NO_MAP_TEXT.test(reason.message)) return true;
  return reason.code === undefined && CAST_FAILURE_TEXTS.some((text) => text.test(reason.message));
}

const SHAPE_ERRORS = new Set(["ObjectExpectedError", "ObjectParameterError"]);

function typeRule(kind: unknown): Rule {
  // The kind of an array's item is in brackets.
  const name = String(kind).replace(/^\[+|\]+$/g, "");
  return rule("bsonType", { bsonType: TYPES.get(name.toLowerCase()) });
}

/** Mongoose wraps whatever a cast or a setter throws, and wraps it again for each array or subdocument around it. */
function castComplaint(path: string, error: Document): Complaint {
  let innermost = error;
  while (innermost.reason?.name === "CastError") innermost = innermost.reason;
  const { reason, value } = innermost;
  if (reason?.name === "StrictModeError") {
    // In an array, Mongoose does not say which item has the field.
    const isInArray = innermost.kind === "embedded";
    return isInArray ? { path, rule: rule("bsonType") } : strictComplaint(`${path}.${reason.path}`);
  }
  const isWrongType = reason == null || SHAPE_ERRORS.has(reason.name) || isRefusedByCast(innermost);
  if (isWrongType) return { path, rule: typeRule(error.kind), messageSource: error };
  // A setter of the application has thrown.
  return { path, rule: rule("validate"), messageSource: { message: reason.message, value }, thrown: { reason, value } };
}

const strictComplaint = (path: string): Complaint => ({ path, rule: rule("additionalProperties") });

function validatorComplaint(path: string, error: Document): Complaint {
  const { kind, properties, reason, value } = error;
  const broken = RULES.get(kind)?.(properties ?? {}) ?? rule("validate");
  const isVerdict = reason == null || reason.name === "ValidatorError";
  return { path, rule: broken, messageSource: error, thrown: isVerdict ? undefined : { reason, value } };
}

function addComplaints(path: string, error: Document, into: Complaint[]): void {
  // This kind is for a stored value that could not be cast when the document was read.
  if (error?.name === "ValidatorError" && error.kind === "cast") return;
  if (!isMongooseValidationError(error)) into.push(toComplaint(path, error));
  else for (const inner of Object.keys(error.errors)) addComplaints(`${path}.${inner}`, error.errors[inner], into);
}

function toComplaint(path: string, error: Document): Complaint {
  const name: string = error?.name;
  if (name === "ValidatorError") return validatorComplaint(path, error);
  if (name === "CastError") return castComplaint(path, error);
  if (name === "StrictModeError") return strictComplaint(path);
  if (SHAPE_ERRORS.has(name)) return { path, rule: typeRule("object") };
  // This comes from `invalidate`, which Mongoose also calls with what a `default` or `required` function throws.
  return { path, rule: rule("validate"), messageSource: error, thrown: { reason: error } };
}

const isMongooseError = (error: Document) => /^(?:Validat(?:or|ion)|Cast|StrictMode|Object\w+)Error$/.test(error?.name);

/** Other libraries have errors of that name too. */
function isMongooseValidationError(error: Document): boolean {
  if (error?.name !== "ValidationError" || !isDocument(error.errors)) return false;
  return /validation failed$/i.test(error._message) || Object.values<Document>(error.errors).some(isMongooseError);
}

/** Mongoose throws a `StrictModeError` for a filter or a stored document too, with another message. */
function readStrictPath({ path, message, isImmutableError }: Document): string | undefined {
  if (isImmutableError || message.endsWith("strict mode is set to throw.")) return path;
  return /^Field (.*) is immutable and strict = 'throw'$/s.exec(message)?.[1];
}

/** The path of an error that Mongoose throws by itself, with no `ValidationError` around it. */
function readBarePath(error: Document): unknown {
  if (error.name === "StrictModeError") return readStrictPath(error);
  if (error.name === "ObjectExpectedError") return error.path;
  return error.name === "CastError" && "kind" in error ? error.path : undefined;
}

/** `undefined` for an error that is not Mongoose's refusal of a document. */
function readComplaints(error: Document): Complaint[] | undefined {
  const complaints: Complaint[] = [];
  const path = readBarePath(error);
  if (typeof path === "string") addComplaints(path, error, complaints);
  else if (isMongooseValidationError(error))
    for (const name of Object.keys(error.errors)) addComplaints(name, error.errors[name], complaints);
  else return undefined;
  return complaints;
}

function* toFaults(complaints: readonly Complaint[], budget: MessageBudget): Generator<FieldFault> {
  for (const { path, rule: broken, messageSource } of complaints)
    yield { ...broken, path, customMessage: messageSource && readCustomMessage(messageSource, budget) };
}

/** An unordered batch goes on without the documents that Mongoose refuses, and lists what became of each position. */
function listBatchResults(error: Document): Document[] {
  const results: unknown = error.mongoose?.results ?? error.results;
  return Array.isArray(results) && String(error.name).startsWith("Mongo") ? results : [];
}

interface RefusedDocument {
  readonly index?: number;
  readonly complaints: readonly Complaint[];
}

function toRows(refused: readonly RefusedDocument[]): FailedRow[] {
  const thrown: Thrown[] = [];
  for (const { complaints } of refused) {
    if (complaints.length === 0) return [OTHER_FAILURE];
    for (const complaint of complaints) if (complaint.thrown) thrown.push(complaint.thrown);
  }
  if (!areMeantForUser(thrown)) return [OTHER_FAILURE];
  const budget = createMessageBudget();
  return refused.map(({ index, complaints }) => ({ index, faults: () => toFaults(complaints, budget) }));
}

/** The document that Mongoose itself has refused. Empty for an error of another kind. */
export function readMongooseRows(error: Document): FailedRow[] {
  const complaints = readComplaints(error);
  return complaints ? toRows([{ complaints }]) : [];
}

export function readUnsentRows(error: Document): FailedRow[] {
  const refused: RefusedDocument[] = [];
  for (const [index, result] of listBatchResults(error).entries())
    if (types.isNativeError(result)) refused.push({ index, complaints: readComplaints(result) ?? [] });
  // Some releases list refused documents without their positions, and then no row can be made for them.
  const listed: unknown = error.mongoose?.validationErrors;
  return Array.isArray(listed) && listed.length > refused.length ? [OTHER_FAILURE] : toRows(refused);
}

/** The caller's position of each failed write, where Mongoose has told it. `err` is the driver's own entry. */
export function readMongoosePositions(error: Document): PositionOf {
  const positions = new Map<unknown, number>();
  for (const [position, result] of listBatchResults(error).entries()) positions.set(result?.err?.index, position);
  if (Array.isArray(error.writeErrors))
    for (const entry of error.writeErrors)
      if (entry && Object.hasOwn(entry, "index")) positions.set(entry.err?.index, entry.index);
  return (index) => positions.get(index);
}
