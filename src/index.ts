export { type AuditOptions, auditCollection } from "./audit/audit-collection.js";
export { type InferOptions, inferSchema } from "./audit/infer.js";
export { type ExplainErrorOptions, explainError, previewWrite } from "./driver/explain-error.js";
export type { WrapperOptions } from "./driver/options.js";
export { explainValidation } from "./driver/proxy.js";
export { type SerializedError, serializeError } from "./driver/serialize-error.js";
export { isValidationError, type ValidationError } from "./driver/validation-error.js";
export type { ExplainOptions } from "./explain/options.js";
export { type LintFinding, lintValidator } from "./lint/index.js";
export type { AuditGroup, AuditResult, AuditShare } from "./render/audit-result.js";
export type { Certainty, Explanation, Failure } from "./render/explanation.js";
export type { Logger, LogRecord } from "./render/log-record.js";
export {
  createValidator,
  type ValidationResult,
  type Validator,
  type ValidatorOptions,
} from "./rules/create-validator.js";
export type { Issue, UncheckedRule } from "./rules/issue.js";
export type { Conversion } from "./schema/conversion.js";
export { type ConvertOptions, convertSchema } from "./schema/convert.js";
export type { SchemaOptions } from "./schema/options.js";
export { SchemaError, type SchemaProblem } from "./schema/schema-error.js";
