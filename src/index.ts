export { type AuditOptions, auditCollection } from "./audit/audit-collection.js";
export { type ExplainErrorOptions, explainError, previewWrite } from "./driver/explain-error.js";
export type { WrapperOptions } from "./driver/options.js";
export { explainValidation } from "./driver/proxy.js";
export { type SerializedError, serializeError } from "./driver/serialize-error.js";
export { isValidationError, type ValidationError } from "./driver/validation-error.js";
export type { ApplyOutcome, ApplyPlan } from "./evolve/apply.js";
export { type ApplyOptions, applyValidators } from "./evolve/apply-validators.js";
export { diffValidators } from "./evolve/diff.js";
export { type InferOptions, inferSchema } from "./evolve/infer.js";
export type { ExplainOptions } from "./explain/options.js";
export type { AuditGroup, AuditResult, AuditShare } from "./issues/audit-result.js";
export {
  createValidator,
  type ValidationResult,
  type Validator,
  type ValidatorOptions,
} from "./issues/create-validator.js";
export type { RuleChange, ValidatorDiff } from "./issues/diff-result.js";
export type { Certainty, Explanation, Failure, Written } from "./issues/explanation.js";
export type { Issue } from "./issues/issue.js";
export type { OldValues, RepairGroup, RepairRefusal, RepairResult } from "./issues/repair-result.js";
export { convertSchema } from "./lint/convert-schema.js";
export { type LintFinding, lintValidator } from "./lint/index.js";
export type { Logger, LogRecord } from "./render/log-record.js";
export { formatExplanation } from "./render/text.js";
export { type RepairOptions, repairCollection } from "./repair/repair-collection.js";
export { type SkippedDocument, type UndoResult, undoRepair } from "./repair/undo.js";
export type { UncheckedRule } from "./rules/violation.js";
export type { Conversion } from "./schema/conversion.js";
export type { ConvertOptions } from "./schema/convert.js";
export type { SchemaOptions } from "./schema/options.js";
export { SchemaError, type SchemaProblem } from "./schema/schema-error.js";
