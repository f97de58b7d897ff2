import type { Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { asValidator } from "../../schema/validator-form.js";
import { boundedCopy, Unsendable } from "./bounded-copy.js";
import { readFilter } from "./filter.js";
import type { LintFinding } from "./finding.js";
import { Review } from "./review.js";
import { FILTER_RULES, SCHEMA_RULES } from "./rules/index.js";

export type { LintFinding } from "./finding.js";

const unusable = (message: string): LintFinding[] => [
  { rule: "malformed-validator", severity: "error", schemaPath: "#", message },
];

/**
 * Finds what would make a server refuse a validator or a bare schema, and what it would accept and enforce otherwise
 * than was meant. Errors come first. It asks no server.
 */
export function lintValidator(validator: Document): LintFinding[] {
  return lint(validator, asValidator);
}

/** The same for what a server holds or is about to be sent. To a server, a bare schema is a query. */
export const lintAsServerReads = (validator: Document): LintFinding[] => lint(validator, (input) => input);

function lint(validator: Document, read: (input: Document) => Document): LintFinding[] {
  let input: unknown;
  try {
    input = boundedCopy(validator);
  } catch (error) {
    return unusable(error instanceof Unsendable ? error.message : "the validator cannot be read: give plain data");
  }
  if (!isDocument(input)) return unusable("a validator must be an object: give a schema or query operators");
  const review = new Review({ schema: SCHEMA_RULES, filter: FILTER_RULES });
  const sinking = new Set(review.filter(readFilter(read(input), "#", { isNegated: false, inElement: false })));
  const findings = review.faults.map((fault): LintFinding => {
    const { rule, schemaPath, message, isFatal } = fault;
    return { rule, severity: isFatal || sinking.has(fault) ? "error" : "warning", schemaPath, message };
  });
  return findings.sort((left, right) => Number(right.severity === "error") - Number(left.severity === "error"));
}
