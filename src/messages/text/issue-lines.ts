import { clip, pathText, printable } from "../../mongo/bson/literal.js";
import { type Issue, SHORTEST_LINE } from "../issue.js";

const WIDEST_ALIGNED_PATH = 28;
const BRANCHES_SHOWN = 4;
const ISSUES_SHOWN_PER_BRANCH = 3;

export const oneLine = (text: string, length: number): string => printable(clip(text, length));

export const pathLabel = (path: string): string => (path === "" ? "the document" : pathText(path));

/** An issue, or a cause that several issues share. */
interface Printable extends Pick<Issue, "path" | "message" | "rule"> {
  readonly keyword: string;
}

/** The message of an `$expr` or an `$or` mostly names its own fields, and then needs no subject. */
const namesOwnSubject = ({ keyword, path, message }: Printable): boolean =>
  path === "" && keyword.startsWith("$") && !message.startsWith("must ");

/** A field with no name, as pandas writes its index, has the same empty path as the document. */
const nameSubject = ({ keyword, path }: Printable) =>
  keyword === "additionalProperties" && path === "" ? '""' : pathLabel(path);

export const issueLabel = (issue: Printable): string => (namesOwnSubject(issue) ? issue.keyword : nameSubject(issue));

/** The start of a message that is its rule alone. Among alternatives, that ends at the first value found. */
function findRulePrefix(message: string, rule: string): string {
  let length = 0;
  while (length < rule.length && message[length] === rule[length]) length++;
  return rule.slice(0, length);
}

/** The rule is clipped before the value that was found, because the rule can be looked up in the validator. */
function clipMessage({ message, rule: wholeRule }: Printable, length: number): string {
  if (message.length <= length || wholeRule === undefined) return oneLine(message, length);
  const rule = findRulePrefix(message, wholeRule);
  const finding = clip(message.slice(rule.length), Math.max(Math.floor(length / 2), length - rule.length));
  const room = length - finding.length;
  if (rule.length <= room) return printable(rule + finding);
  // A list ends after a whole value.
  const lastComma = rule.lastIndexOf(", ", room - 3);
  const start = lastComma > room / 2 ? `${rule.slice(0, lastComma)}, …` : clip(rule, room);
  return printable(start + finding);
}

/** One sentence, such as "price is required". */
export function sentence(issue: Printable, length = 200): string {
  const message = clipMessage(issue, length);
  // A standard message continues the path. A custom message that begins with a capital is a sentence of its own.
  const colon = /^\p{Lu}/u.test(message) ? ":" : "";
  return namesOwnSubject(issue) ? message : `${nameSubject(issue)}${colon} ${message}`;
}

function branchLines(issue: Issue): string[] {
  const { alternatives = [] } = issue;
  const lines = alternatives.slice(0, BRANCHES_SHOWN).map(({ name, index }) => {
    const issues = issue.branches?.[index] ?? [];
    const sentences = issues.slice(0, ISSUES_SHOWN_PER_BRANCH).map((inner) => sentence(inner, SHORTEST_LINE));
    if (issues.length > sentences.length) sentences.push(`and ${issues.length - sentences.length} more`);
    return `as ${name}: ${sentences.join("; ")}`;
  });
  if (alternatives.length > BRANCHES_SHOWN) lines.push(`… and ${alternatives.length - BRANCHES_SHOWN} more`);
  return lines;
}

/** Two rules can say the same, as a tuple's additionalItems and maxItems do. */
function repeats(issue: Issue | undefined, previous: Issue | undefined): boolean {
  if (!issue || !previous || issue.branches) return false;
  const isSameText = issue.message === previous.message && issue.standardMessage === previous.standardMessage;
  return issue.path === previous.path && isSameText;
}

function printIssue(issue: Issue, label: string, width: number, printed: Set<string>): string[] {
  const lines = [`${label.padEnd(width)}  ${clipMessage(issue, 500)}`];
  const add = (detail: string) => lines.push(`${" ".repeat(width)}  ${detail}`);
  const addOnce = (text: string | undefined, prefix = "") => {
    if (text === undefined || printed.has(text)) return;
    printed.add(text);
    add(prefix + oneLine(text, 200));
  };
  if (issue.standardMessage !== undefined) add(oneLine(issue.standardMessage, 300));
  for (const line of branchLines(issue)) add(line);
  addOnce(issue.title);
  addOnce(issue.description);
  addOnce(issue.hint, "hint: ");
  return lines;
}

/** A message that begins with a field's name, as that of a `$nor` does, is listed under that field. */
function splitLabel(issue: Issue): { label: string; issue: Issue } {
  const { message, rule, fields = [] } = issue;
  const isSubject = (name: string) => message.startsWith(`${name} must `) || message.startsWith(`${name} is `);
  const subject = fields.map(pathText).find(isSubject);
  if (subject === undefined) return { label: issueLabel(issue), issue };
  const start = subject.length + 1;
  return { label: subject, issue: { ...issue, message: message.slice(start), rule: rule?.slice(start) } };
}

/** The lines of each issue, with paths in one column. A title or a hint that is in `printed` is not repeated. */
export function issueBlocks(issues: readonly Issue[], printed: Set<string>): string[][] {
  const labelled = issues.map(splitLabel);
  let width = 0;
  for (const { label } of labelled) width = Math.max(width, Math.min(label.length, WIDEST_ALIGNED_PATH));
  return labelled.map(({ label, issue }, at) =>
    repeats(issues[at], issues[at - 1]) ? [] : printIssue(issue, label, width, printed),
  );
}
