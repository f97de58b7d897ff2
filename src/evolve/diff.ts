import type { Document } from "mongodb";
import { asSent } from "../bson/typed.js";
import { buildIssues } from "../issues/build-issue.js";
import type { ValidatorDiff } from "../issues/diff-result.js";
import { Privacy } from "../issues/privacy/privacy.js";
import { lintAsServerReads } from "../lint/index.js";
import { takenByPcre, ValidatorConversion } from "../schema/conversion.js";
import { warnOfUnknownOptions } from "../schema/option-warnings.js";
import { SCHEMA_OPTIONS, type SchemaOptions } from "../schema/options.js";
import { SchemaError } from "../schema/schema-error.js";
import { asValidator } from "../schema/validator-form.js";
import { compareValidators } from "./compare/compare.js";
import { ruleChanges } from "./rule-changes.js";

/** The lint rules for what a server refuses to store. */
const MALFORMED = /^(?:unknown-(?:keyword|type|operator)|invalid-(?:operand|pattern)|malformed-validator)$/;

function malformedIn(validator: Document) {
  return lintAsServerReads(validator).filter(({ rule, severity }) => severity === "error" && MALFORMED.test(rule));
}

/** For two typed validators. Under a collation, less is known of what a query makes of a text. */
export function diffTyped(before: Document, after: Document, isCollated = false): ValidatorDiff {
  const changes = ruleChanges(before, after);
  const [problem] = [before, after].flatMap(malformedIn);
  if (problem) return { verdict: "unknown", undecided: { path: problem.schemaPath, keyword: problem.rule }, changes };
  const comparison = compareValidators(before, after, isCollated);
  if (comparison.verdict === "safe") return { ...comparison, changes };
  if (comparison.verdict === "unknown") {
    const isVague = comparison.undecided.keyword === "$jsonSchema";
    const { path, keyword } = (isVague && changes.find(({ effect }) => effect !== "notes")) || comparison.undecided;
    return { verdict: "unknown", undecided: { path, keyword }, changes };
  }
  const { example, violations } = comparison;
  // The example is made up, so none of it is private, and nobody is to mend it.
  const context = { privacy: new Privacy({ values: "show" }), validator: after, document: example, maxIssues: 20 };
  const issues = buildIssues(violations, context).issues;
  for (const issue of issues) delete issue.hint;
  return { verdict: "breaking", example, issues, changes };
}

export function checkWellFormed(validator: Document): void {
  const problems = malformedIn(validator).map(({ rule, schemaPath, message }) => ({
    keyword: rule,
    schemaPath,
    message,
  }));
  if (problems.length > 0) throw new SchemaError(problems);
}

/** Tells, with no server, whether going from one validator or schema to another is a breaking change. */
export async function diffValidators(
  before: object,
  after: object,
  options: SchemaOptions = {},
): Promise<ValidatorDiff> {
  warnOfUnknownOptions("diffValidators", options, SCHEMA_OPTIONS);
  const typed = async (given: object) => {
    const validator = asSent(
      (await new ValidatorConversion(asValidator(given), options, takenByPcre).withFiles()).output,
    );
    checkWellFormed(validator);
    return validator;
  };
  return diffTyped(await typed(before), await typed(after));
}
