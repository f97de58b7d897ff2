import type { Document } from "mongodb";
import type { Violation } from "../../check/violation.js";
import { matchingBranches } from "../../check/violation.js";
import { hideUnencrypted } from "../../messages/build-issues.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { compareRanks } from "./order.js";
import { placer } from "./place.js";
import { wordsOf } from "./words.js";

/** One broken rule, in the form of Ajv 6's `ErrorObject`. */
export interface SchemerError {
  keyword: string;
  /** Such as `.items[0]`. For a missing or extra field, the path of the document around it. */
  dataPath: string;
  schemaPath: string;
  params: Record<string, unknown>;
  message: string;
}

/** Ajv 6 leaves a `oneOf` at its second match. */
const branchesTried = (union: Violation) => (union.branches ?? []).slice(0, matchingBranches(union)[1]);

/** One document's violations, as Ajv 6 lists them with `allErrors`: a union follows the errors of its branches. */
export function toAjv6Errors(
  violations: readonly Violation[],
  validator: Document | undefined,
  given: Privacy,
): SchemerError[] {
  const privacy = hideUnencrypted(given, violations);
  const placeOf = placer(validator, privacy);
  const list = (siblings: readonly Violation[]): SchemerError[] =>
    siblings
      .filter(({ surplus }) => !surplus)
      .map((violation) => ({ violation, ...placeOf(violation) }))
      .sort((left, right) => compareRanks(left.rank, right.rank))
      .flatMap(({ violation, dataPath, schemaPath: storedPath }) => {
        const { keyword: renamed, params, message } = wordsOf(violation, privacy, validator);
        const keyword = renamed ?? violation.keyword;
        const schemaPath = renamed ? storedPath.replace(/\w+$/, renamed) : storedPath;
        return [...branchesTried(violation).flatMap(list), { keyword, dataPath, schemaPath, params, message }];
      });
  return list(violations);
}
