import type { Explanation } from "../../messages/explanation.js";
import type { Issue } from "../../messages/issue.js";
import type { IssueKeyword } from "../../messages/issue-params.js";
import { HIDDEN } from "../../messages/privacy/privacy.js";
import { issueBlocks, oneLine } from "../../messages/text/issue-lines.js";
import { explanationText } from "../../messages/text/text.js";
import { isDocument } from "../../mongo/bson/type.js";
import { createLocalCheck, type ValidatorOptions } from "../../tools/create-validator.js";
import { explainError } from "../../wrapper/explain-error.js";
import { isValidationError } from "../../wrapper/validation-error.js";

/** What a matcher gives to Vitest or Jest. */
export interface MatcherResult {
  pass: boolean;
  message(): string;
}

/** The issue that a refusal must have. What is left out matches anything. */
export interface ExpectedIssue {
  path?: string;
  keyword?: IssueKeyword;
}

/** The matchers' types, to add to those of Vitest or Jest. */
export interface ValidationMatchers<Result = unknown> {
  /** The document keeps every rule of the validator. Throws if a rule needs a server. */
  toMatchValidator(validator: object, options?: ValidatorOptions): Result;
  /** The write is refused with error 121, for the expected issue if one is given. It has to be awaited. */
  toFailValidation(expected?: ExpectedIssue): Promise<Result>;
}

// Vitest and @types/jest both read this namespace.
declare global {
  namespace jest {
    interface Matchers<R> extends ValidationMatchers<R> {}
  }
}

// @jest/globals reads this module. Where it is not installed, only a source file is faulted, never a declaration file.
// @ts-expect-error It is not installed here.
declare module "expect" {
  interface Matchers<R> extends ValidationMatchers<R> {}
}

const ISSUES_SHOWN = 50;

/** Whoever runs a matcher is testing, whatever NODE_ENV says. */
const SHOW_VALUES = { values: "show" } as const;

function issueText(issues: readonly Issue[]): string {
  const lines = issueBlocks(issues.slice(0, ISSUES_SHOWN), new Set()).flat();
  if (issues.length > ISSUES_SHOWN) lines.push(`… and ${issues.length - ISSUES_SHOWN} more`);
  return lines.map((line) => `\n  ${line}`).join("");
}

function toMatchValidator(document: unknown, validator: object, options?: ValidatorOptions): MatcherResult {
  const { valid, issues, unchecked } = createLocalCheck(validator, { ...SHOW_VALUES, ...options }).validate(document);
  // Neither a pass nor a failure would be true, so this fails the test with `.not` too.
  if (valid && unchecked.length > 0) {
    const rules = unchecked.map(({ keyword, path, schemaPath }) => `${keyword} at ${path ?? schemaPath}`).join(", ");
    throw new Error(`Only a server can decide ${rules}. Use previewWrite, or toFailValidation on a real write.`);
  }
  const message = () =>
    valid
      ? "Expected the document not to match the validator, and it does"
      : `Expected the document to match the validator:${issueText(issues)}`;
  return { pass: valid, message };
}

const withBranches = (issues: readonly Issue[]): Issue[] =>
  issues.flatMap((issue) => [issue, ...withBranches(issue.branches?.flat() ?? [])]);

const issuesIn = (explanation: Explanation | undefined): Issue[] =>
  withBranches(explanation?.failures.flatMap((failure) => failure.issues) ?? []);

/** A test may name the key of a map that the wrapper has hidden. The server's own report still has it. */
async function issuesToMatch(explanation: Explanation, error: unknown): Promise<Issue[]> {
  const issues = issuesIn(explanation);
  if (!issues.some(({ path }) => path.includes(HIDDEN))) return issues;
  return [...issues, ...issuesIn(await explainError(error, SHOW_VALUES))];
}

const isExpectedIssue = (expected: unknown): boolean =>
  isDocument(expected) &&
  Object.entries(expected).every(
    ([name, text]) => ["path", "keyword"].includes(name) && typeof (text ?? "") === "string",
  );

async function toFailValidation(write: unknown, expected: ExpectedIssue = {}): Promise<MatcherResult> {
  const received: unknown = typeof write === "function" ? write() : write;
  const isPromise = typeof (received as Promise<unknown> | undefined)?.then === "function";
  // After `.rejects`, the error itself is received.
  if (!isPromise && !(received as Error | undefined)?.message)
    throw new TypeError("toFailValidation takes the promise of a write; do not await the write first");
  const outcome = await Promise.resolve(isPromise ? received : Promise.reject(received)).then(
    () => undefined,
    (error: unknown) => ({ error }),
  );
  // Checked once the write has settled, so that its rejection is never left unhandled.
  if (!isExpectedIssue(expected)) throw new TypeError("toFailValidation takes { path, keyword }, each a string");
  const { path, keyword } = expected;
  const wanted = `fail validation${keyword === undefined ? "" : ` with ${keyword}`}${path === undefined ? "" : ` at ${oneLine(JSON.stringify(path), 200)}`}`;
  if (!outcome) return { pass: false, message: () => `Expected the write to ${wanted}, and it was accepted` };

  const explanation = isValidationError(outcome.error)
    ? outcome.error.explanation
    : await explainError(outcome.error, SHOW_VALUES);
  // Any other error is a failure of the test, with `.not` too.
  if (!explanation) throw outcome.error;
  const issues = await issuesToMatch(explanation, outcome.error);
  const hasPath = (issue: Issue) => path === undefined || path === issue.path || path === issue.sentPath;
  const fits = (issue: Issue) => hasPath(issue) && (keyword ?? issue.keyword) === issue.keyword;
  const pass = (path === undefined && keyword === undefined) || issues.some(fits);
  return {
    pass,
    message: () => `Expected the write ${pass ? "not " : ""}to ${wanted}:\n${explanationText(explanation)}`,
  };
}

/** For `expect.extend(matchers)`, in Vitest or Jest. */
export const matchers = { toMatchValidator, toFailValidation };
