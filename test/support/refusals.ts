/** The error with which the promise rejects. */
export function refusal(promise) {
  return promise.then(
    () => Promise.reject(new Error("expected a refusal, and the call succeeded")),
    (error) => error,
  );
}

/** Issues as sorted "keyword path" strings. */
export const brief = (issues) => issues.map(({ keyword, path }) => `${keyword} ${path}`.trim()).sort();

/** One list of `brief` issues for each refused document. */
export const issuesOf = (error) => (error.explanation ?? error).failures.map((failure) => brief(failure.issues));
