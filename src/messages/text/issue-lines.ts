import { clip, pathText, printable } from "../../mongo/bson/literal.js";
import { type Issue, SHORTEST_LINE } from "../issue.js";

const WIDEST_ALIGNED_PATH = 28;
const BRANCHES_SHOWN = 4;
const ISSUES_SHOWN_PER_BRANCH = 3;

export const oneLine = (text: string, length: number): string => printable(clip(text, length));

export const pathLabel = (path: string): string => (path === "" ? "the document" : pathText(path));

type Said = Pick<Issue, "keyword" | "path" | "message" | "rule">;

/** The message of an `$expr` or an `$or` mostly names its own fields, and then needs no subject. */
const standsAlone = ({ keyword, path, message }: Said): boolean =>
  path === "" && keyword.startsWith("$") && !message.startsWith("must ");

/** A field with no name, as pandas writes its index, has the same empty path as the document. */
const subjectOf = ({ keyword, path }: Said) =>
  keyword === "additionalProperties" && path === "" ? '""' : pathLabel(path);

export const issueLabel = (issue: Said): string => (standsAlone(issue) ? issue.keyword : subjectOf(issue));

/** The start of a message that is its rule alone. Among alternatives, that ends at the first value found. */
function leadingRule(message: string, rule: string): string {
  let length = 0;
  while (length < rule.length && message[length] === rule[length]) length++;
  return rule.slice(0, length);
}

/** Of a message that is too long, the rule is clipped first: what was found is in no other place. */
function messageWithin({ message, rule: wholeRule }: Said, length: number): string {
  if (message.length <= length || wholeRule === undefined) return oneLine(message, length);
  const rule = leadingRule(message, wholeRule);
  const finding = clip(message.slice(rule.length), Math.max(length >> 1, length - rule.length));
  const room = length - finding.length;
  if (rule.length <= room) return printable(rule + finding);
  // A list ends after a whole value.
  const lastComma = rule.lastIndexOf(", ", room - 3);
  const start = lastComma > room / 2 ? `${rule.slice(0, lastComma)}, …` : clip(rule, room);
  return printable(start + finding);
}

/** One sentence, such as "price is required". */
export function sentence(issue: Said, length = 200): string {
  const message = messageWithin(issue, length);
  // Ours go on from the path. A custom message that begins with a capital is a sentence of its own.
  const colon = /^\p{Lu}/u.test(message) ? ":" : "";
  return standsAlone(issue) ? message : `${subjectOf(issue)}${colon} ${message}`;
}

function branchLines(issue: Issue): string[] {
  const { alternatives = [] } = issue;
  const lines = alternatives.slice(0, BRANCHES_SHOWN).map(({ name, index }) => {
    const issues = issue.branches?.[index] ?? [];
    const sentences = issues.slice(0, ISSUES_SHOWN_PER_BRANCH).map((inner) => sentence(inner, SHORTEST_LINE));
    const rest = issues.length - sentences.length;
    return `as ${name}: ${sentences.join("; ")}${rest > 0 ? `; and ${rest} more` : ""}`;
  });
  return alternatives.length > BRANCHES_SHOWN
    ? [...lines, `… and ${alternatives.length - BRANCHES_SHOWN} more`]
    : lines;
}

/** Two rules can say the same, as a tuple's additionalItems and maxItems do. */
function repeats(issue: Issue | undefined, previous: Issue | undefined): boolean {
  if (!issue || !previous || issue.branches) return false;
  return issue.path === previous.path && issue.message === previous.message;
}

function linesOf(issue: Issue, label: string, width: number, said: Set<string>): string[] {
  const lines = [`${label.padEnd(width)}  ${messageWithin(issue, 500)}`];
  const add = (detail: string) => lines.push(`${" ".repeat(width)}  ${detail}`);
  const addOnce = (text: string | undefined, prefix = "") => {
    if (text === undefined || said.has(text)) return;
    said.add(text);
    add(prefix + oneLine(text, 200));
  };
  addOnce(issue.standardMessage);
  if (issue.alternatives) for (const line of branchLines(issue)) add(line);
  addOnce(issue.title);
  addOnce(issue.description);
  addOnce(issue.hint, "hint: ");
  return lines;
}

/** A message of the whole document that begins with a field's name, as that of a `$nor` does, is listed under the field. */
function splitLabel(issue: Issue): { label: string; issue: Issue } {
  const { message, rule, fields = [] } = issue;
  const isSubject = (name: string) => message.startsWith(`${name} must `) || message.startsWith(`${name} is `);
  const subject = fields.map(pathText).find(isSubject);
  if (subject === undefined) return { label: issueLabel(issue), issue };
  const start = subject.length + 1;
  return { label: subject, issue: { ...issue, message: message.slice(start), rule: rule?.slice(start) } };
}

/** The lines of each issue, with paths in one column. What `said` already holds is not said again. */
export function issueBlocks(issues: readonly Issue[], said: Set<string>): string[][] {
  const labelled = issues.map(splitLabel);
  let width = 0;
  for (const { label } of labelled) width = Math.max(width, Math.min(label.length, WIDEST_ALIGNED_PATH));
  return labelled.map(({ label, issue }, at) =>
    repeats(issues[at], issues[at - 1]) ? [] : linesOf(issue, label, width, said),
  );
}
