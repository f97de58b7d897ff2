import type { Document } from "mongodb";
import { lintAsServerReads } from "../../check/lint/index.js";
import { buildIssues } from "../../messages/build-issues.js";
import { Privacy } from "../../messages/privacy/privacy.js";
import { asSent } from "../../mongo/bson/typed.js";
import { checkChoices } from "../../mongo/server/collection-rules.js";
import { takenByPcre, ValidatorConversion } from "../../schema/conversion.js";
import { rejectBadOptions, SCHEMA_OPTIONS, type SchemaOptions } from "../../schema/options.js";
import { SchemaError } from "../../schema/schema-error.js";
import { asCollectionOptions, asValidator } from "../../schema/validator-form.js";
import { dependsOnCollation } from "./collation.js";
import { compareValidators } from "./compare/compare.js";
import type { Effect, RuleChange, ValidatorDiff } from "./diff-result.js";
import { ruleChanges } from "./rule-changes.js";
import { readOtherOptions } from "./stated-options.js";
import { describeOption, findDifferences } from "./stored-options.js";

/** The lint rules for what a server refuses to store. */
const MALFORMED = /^(?:unknown-(?:keyword|type|operator)|invalid-(?:operand|pattern)|malformed-validator)$/;

function malformedIn(validator: Document) {
  return lintAsServerReads(validator).filter(({ rule, severity }) => severity === "error" && MALFORMED.test(rule));
}

/** For two typed validators. Under a collation, less is known of what a query makes of a text. */
function verdictOn(before: Document, after: Document, isCollated: boolean, changes: RuleChange[]): ValidatorDiff {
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
  const issues = buildIssues(violations, context);
  for (const issue of issues) delete issue.hint;
  return { verdict: "breaking", example, issues, changes };
}

/** A typed validator, and what is known of the collection's options. */
export interface DiffSide {
  readonly validator: Document;
  readonly level?: string;
  readonly action?: string;
  readonly options?: Document;
}

/** How many kinds of write each setting lets the validator refuse. */
const REACH: Readonly<Record<string, number>> = { off: 0, warn: 0, moderate: 1 };
const reachOf = (setting: string) => REACH[setting] ?? 2;

function settingChange(keyword: string, before: string, after: string): RuleChange[] {
  if (before === after) return [];
  const effects = ["loosens", "notes", "tightens"] as const;
  const effect = effects[Math.sign(reachOf(after) - reachOf(before)) + 1] as Effect;
  const name = keyword === "validationLevel" ? "level" : "action";
  return [{ effect, path: "", keyword, before: `${name} ${before}`, after: `${name} ${after}` }];
}

/** Under these options the server refuses documents by itself, whatever the validator says. */
const REFUSING = ["encryptedFields", "timeseries"];

/** Two files may state one option with and without its defaults, so it has to differ from either side. */
function optionChanges(before: Document, after: Document): RuleChange[] {
  return findDifferences(after, before, findDifferences(before, after)).map((keyword) => ({
    effect: "changes",
    path: "",
    keyword,
    before: describeOption(before, keyword),
    after: describeOption(after, keyword),
  }));
}

/** Whether the server would refuse a write that it took before. As in `apply`, a setting that is not given stays. */
export function diffRules(before: DiffSide, after: DiffSide): ValidatorDiff {
  const old = { level: before.level ?? "strict", action: before.action ?? "error" };
  const next = { level: after.level ?? old.level, action: after.action ?? old.action };
  const ofOptions = optionChanges(before.options ?? {}, after.options ?? {});
  const changes = [
    ...ruleChanges(before.validator, after.validator),
    ...settingChange("validationLevel", old.level, next.level),
    ...settingChange("validationAction", old.action, next.action),
    ...ofOptions,
  ];
  const [reachBefore, reachAfter] = [old, next].map(({ level, action }) =>
    Math.min(reachOf(level), reachOf(action)),
  ) as [number, number];
  // The writes that were not checked before were all accepted, as under no validator.
  const accepted = reachAfter > reachBefore ? {} : before.validator;
  const isCollated = (before.options?.collation ?? after.options?.collation) !== undefined;
  const diff: ValidatorDiff =
    reachAfter === 0 ? { verdict: "safe", changes } : verdictOn(accepted, after.validator, isCollated, changes);
  const doubt = ofOptions.find(({ keyword }) =>
    keyword === "collation" ? reachAfter > 0 && dependsOnCollation(after.validator) : REFUSING.includes(keyword),
  );
  if (diff.verdict !== "safe" || !doubt) return diff;
  return { verdict: "unknown", undecided: { path: "", keyword: doubt.keyword }, changes };
}

export function checkWellFormed(validator: Document): void {
  const findings = malformedIn(validator);
  const problems = findings.map(({ rule, schemaPath, message }) => ({ keyword: rule, schemaPath, message }));
  if (problems.length > 0) throw new SchemaError(problems);
}

/**
 * Tells, with no server, whether going from one validator or schema to another is a breaking change.
 *
 * Either side may be `{ validator, validationLevel, validationAction }`, with any other options of the collection.
 */
export async function diffValidators(
  before: object,
  after: object,
  options: SchemaOptions = {},
): Promise<ValidatorDiff> {
  rejectBadOptions("diffValidators", options, SCHEMA_OPTIONS);
  const sideOf = async (given: object): Promise<DiffSide> => {
    const { validator: written, level, action } = asCollectionOptions(given);
    checkChoices({ level, action });
    const { output } = await new ValidatorConversion(asValidator(written), options, takenByPcre).withFiles();
    const validator = asSent(output);
    checkWellFormed(validator);
    return { validator, level, action, options: readOtherOptions(given) };
  };
  return diffRules(await sideOf(before), await sideOf(after));
}
