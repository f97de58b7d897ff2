import type { Warn, WarnOnce } from "./located.js";

const MOST_COLUMNS = 20;

/** Gives each warning once, at the place where the reader then is. */
export function warningsOf(warn: Warn, place: () => string): WarnOnce {
  const given = new Map<string, Set<string>>();
  return (problem, kind = problem, column = "") => {
    const columns = given.get(kind) ?? new Set();
    if (columns.has(column) || columns.size >= MOST_COLUMNS) return;
    given.set(kind, columns.add(column));
    warn(`${place()}: ${problem}${columns.size === MOST_COLUMNS ? "; further such columns are not named" : ""}`);
  };
}
