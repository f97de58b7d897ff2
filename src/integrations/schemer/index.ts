export type { SchemerError } from "./ajv6-errors.js";
export { explainSchemaErrors, type SchemerDb, type SchemerOptions } from "./explain-schema-errors.js";
export { type SchemerResult, validationErrors } from "./validation-errors.js";
