import type { Failure } from "../explanation.js";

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

/** The causes of a batch's refusals, the most frequent first. */
export function causesOf(failures: readonly Failure[]): Cause[] {
  const causes = new Map<string, Cause & { last: Failure | undefined }>();
  for (const failure of failures) {
    for (const issue of failure.issues) {
      const path = foldIndexes(issue.path);
      const { rule } = issue;
      const key = `${issue.schemaPath} ${path} ${rule}`;
      const cause = causes.get(key) ?? {
        keyword: issue.keyword,
        path,
        message: rule ?? issue.message,
        documents: 0,
        last: undefined,
      };
      causes.set(key, cause);
      if (cause.last !== failure) cause.documents++;
      cause.last = failure;
    }
  }
  return [...causes.values()].sort((left, right) => right.documents - left.documents);
}
