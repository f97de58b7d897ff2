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

interface CountedCause extends Cause {
  /** A document counts once, however many of its items have the fault. */
  lastCounted?: Failure;
}

const isSameCause = (issue: Issue, other: Issue) =>
  issue.schemaPath === other.schemaPath && issue.path === other.path && issue.rule === other.rule;

/** The causes of a batch's refusals, the most frequent first. */
export function countCauses(failures: readonly Failure[]): Cause[] {
  const causes = new Map<string, CountedCause>();
  const getCause = ({ keyword, path, schemaPath, rule, message }: Issue): CountedCause => {
    const folded = foldIndexes(path);
    const key = `${schemaPath} ${folded} ${rule}`;
    const cause = causes.get(key) ?? { keyword, path: folded, message: rule ?? message, documents: 0 };
    causes.set(key, cause);
    return cause;
  };
  let previous: { issue: Issue; cause: CountedCause } | undefined;
  for (const failure of failures) {
    for (const issue of failure.issues) {
      // A batch mostly repeats one fault, and building a key costs more than this comparison.
      if (!previous || !isSameCause(issue, previous.issue)) previous = { issue, cause: getCause(issue) };
      const { cause } = previous;
      if (cause.lastCounted !== failure) cause.documents++;
      cause.lastCounted = failure;
    }
  }
  return [...causes.values()].sort((left, right) => right.documents - left.documents);
}
