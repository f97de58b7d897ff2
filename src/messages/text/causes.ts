import type { Failure } from "../explanation.js";
import type { Issue } from "../issue.js";

/** Folds array indexes to `*`, so that the same fault in any item is one cause. */
export function foldIndexes(path: string): string {
  return /\d/.test(path) ? path.replace(/(?<=\.)\d+(?=\.|$)/g, "*") : path;
}

export interface Cause {
  readonly keyword: string;
  readonly path: string;
  readonly message: string;
  documents: number;
}

interface Counted extends Cause {
  last: Failure | undefined;
}

const isSameCause = (issue: Issue, other: Issue) =>
  issue.schemaPath === other.schemaPath && issue.path === other.path && issue.rule === other.rule;

/** The causes of a batch's refusals, the most frequent first. */
export function causesOf(failures: readonly Failure[]): Cause[] {
  const causes = new Map<string, Counted>();
  const causeOf = ({ keyword, path: own, schemaPath, rule, message }: Issue): Counted => {
    const path = foldIndexes(own);
    const key = `${schemaPath} ${path} ${rule}`;
    const cause = causes.get(key) ?? { keyword, path, message: rule ?? message, documents: 0, last: undefined };
    causes.set(key, cause);
    return cause;
  };
  let previous: { issue: Issue; cause: Counted } | undefined;
  for (const failure of failures) {
    for (const issue of failure.issues) {
      // A batch mostly repeats one fault, and building a key costs more than this comparison.
      if (!previous || !isSameCause(issue, previous.issue)) previous = { issue, cause: causeOf(issue) };
      const { cause } = previous;
      if (cause.last !== failure) cause.documents++;
      cause.last = failure;
    }
  }
  return [...causes.values()].sort((left, right) => right.documents - left.documents);
}
