import { clip, printable } from "../bson/literal.js";
import type { Issue } from "../issues/issue.js";

const WIDEST_ALIGNED_PATH = 28;
const BRANCHES_SHOWN = 4;
const ISSUES_SHOWN_PER_BRANCH = 3;

export const oneLine = (text: string, length: number): string => printable(clip(text, length));

export function pathLabel(path: string): string {
  if (path === "") return "the document";
  return printable(path.length <= 100 ? path : `${path.slice(0, 49)}…${path.slice(-50)}`);
}

/** One sentence, such as "price is required". */
export function sentence({ path, message }: Pick<Issue, "path" | "message">, length = 200): string {
  return `${pathLabel(path)} ${oneLine(message, length)}`;
}

function branchLines({ branches, message, keyword }: Issue): string[] {
  if (!branches) return [];
  // The other messages of a union already say all that its branches would.
  const isOpen =
    keyword === "$or"
      ? message.includes("$jsonSchema") || !message.includes(", where ")
      : message.endsWith("matches none");
  if (!isOpen) return [];
  const lines = branches.slice(0, BRANCHES_SHOWN).map((issues, index) => {
    const sentences = issues.slice(0, ISSUES_SHOWN_PER_BRANCH).map((issue) => sentence(issue, 100));
    const rest = issues.length - sentences.length;
    return `${index + 1}: ${sentences.join("; ")}${rest > 0 ? `; and ${rest} more` : ""}`;
  });
  return branches.length > BRANCHES_SHOWN ? [...lines, `… and ${branches.length - BRANCHES_SHOWN} more`] : lines;
}

/** The lines of each issue, with paths in one column. What `said` already holds is not said again. */
export function issueBlocks(issues: readonly Issue[], said: Set<string>): string[][] {
  const width = Math.min(Math.max(...issues.map(({ path }) => pathLabel(path).length)), WIDEST_ALIGNED_PATH);
  const once = (text: string | undefined, prefix = "") => {
    if (text === undefined || said.has(text)) return [];
    said.add(text);
    return [prefix + oneLine(text, 200)];
  };
  // Two rules can say the same, as a tuple's additionalItems and maxItems do.
  const repeats = (issue: Issue, previous: Issue | undefined) =>
    issue.path === previous?.path && issue.message === previous.message && !issue.branches;
  return issues.map((issue, index) => {
    if (repeats(issue, issues[index - 1])) return [];
    const details = [
      ...branchLines(issue),
      ...once(issue.title),
      ...once(issue.description),
      ...once(issue.hint, "hint: "),
    ];
    return [
      `${pathLabel(issue.path).padEnd(width)}  ${oneLine(issue.message, 500)}`,
      ...details.map((detail) => `${" ".repeat(width)}  ${detail}`),
    ];
  });
}
