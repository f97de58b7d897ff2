import type { BsonType } from "../../mongo/bson/type.js";

export interface LintFinding {
  /** The name of the rule, such as `closed-without-id`. */
  readonly rule: string;
  /** An error means that the server refuses the validator, or that it is of no use because no document can pass. */
  readonly severity: "error" | "warning";
  readonly schemaPath: string;
  readonly message: string;
}

/** What a rule reports. It is a warning, unless it is fatal or what it rules out leaves no document that passes. */
export interface Fault {
  readonly rule: string;
  readonly schemaPath: string;
  readonly message: string;
  /** An error wherever it stands. */
  readonly isFatal?: boolean;
  /** No value of these types can pass the schema or the filter that the rule was given. */
  readonly rulesOut?: readonly BsonType[];
}

export function fatal(rule: string, schemaPath: string, message: string): Fault {
  return { rule, schemaPath, message, isFatal: true };
}
