export { type ExplainErrorOptions, explainError, previewWrite } from "./driver/explain-error.js";
export type { WrapperOptions } from "./driver/options.js";
export { explainValidation } from "./driver/proxy.js";
export { isValidationError, type ValidationError } from "./driver/validation-error.js";
export type { ExplainOptions } from "./explain/options.js";
export type { Certainty, Explanation, Failure } from "./render/explanation.js";
export type { Logger, LogRecord } from "./render/log-record.js";
export type { Issue } from "./rules/issue.js";
export { SchemaError, type SchemaProblem } from "./schema/schema-error.js";
