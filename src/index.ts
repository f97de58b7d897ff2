export { type LintFinding, lintValidator } from "./check/lint/index.js";
export type { UncheckedRule } from "./check/violation.js";
export type { ExplainOptions } from "./explain/options.js";
export type { Certainty, Explanation, Failure, Written } from "./messages/explanation.js";
export type { Issue } from "./messages/issue.js";
export type { IssueKeyword } from "./messages/issue-params.js";
export type { Logger, LogRecord } from "./messages/text/log-record.js";
export { formatExplanation } from "./messages/text/text.js";
export type { Conversion, ConvertOptions, SchemaOptions } from "./schema/options.js";
export { SchemaError, type SchemaProblem } from "./schema/schema-error.js";
export { type AuditOptions, auditCollection } from "./tools/audit/audit-collection.js";
export type { AuditGroup, AuditResult, AuditShare, CountedValue, ValueList } from "./tools/audit/result.js";
export { convertSchema } from "./tools/convert-schema.js";
export {
  createValidator,
  type ValidationResult,
  type Validator,
  type ValidatorOptions,
} from "./tools/create-validator.js";
export type { ApplyOutcome, ApplyPlan } from "./tools/evolve/apply-result.js";
export { type ApplyOptions, applyValidators } from "./tools/evolve/apply-validators.js";
export { diffValidators } from "./tools/evolve/diff.js";
export type { RuleChange, ValidatorDiff } from "./tools/evolve/diff-result.js";
export { type InferOptions, inferSchema } from "./tools/infer/infer-schema.js";
export type { RepairOptions } from "./tools/repair/options.js";
export { repairCollection } from "./tools/repair/repair-collection.js";
export type { OldValues, Removals, RepairGroup, RepairRefusal, RepairResult } from "./tools/repair/result.js";
export { type SkippedDocument, type UndoOptions, type UndoResult, undoRepair } from "./tools/repair/undo.js";
export { type ExplainErrorOptions, explainError, previewWrite } from "./wrapper/explain-error.js";
export {
  type FieldError,
  type FieldErrorCode,
  type FieldErrorOptions,
  fieldErrors,
} from "./wrapper/field-errors/index.js";
export type { WrapperOptions } from "./wrapper/options.js";
export { explainValidation } from "./wrapper/proxy.js";
export { type SerializedError, serializeError } from "./wrapper/serialize-error.js";
export { isValidationError, type ValidationError } from "./wrapper/validation-error.js";
