import { idWords } from "../document-id.js";
import type { Explanation, Failure } from "../explanation.js";
import { count } from "../wording/phrases.js";
import { countCauses } from "./causes.js";
import { issueBlocks, oneLine, sentence } from "./issue-lines.js";

export const SERVER_TEXT = "Document failed validation";

const HOW_TO_SHOW = 'values are hidden; show them with NODE_ENV=development, or the option values: "show"';

const DRIFT = ", whose stored validator differs from the code's schema";

const ISSUES_SHOWN = 20;
const DOCUMENTS_SHOWN = 10;
const DOCUMENTS_SHOWN_UNDER_CAUSES = 3;
const CAUSES_SHOWN = 10;
const DETAIL_BYTES = 3000;
const CAUSE_BYTES = 1000;

function countIssues(failures: readonly Failure[]): number {
  return failures.reduce((total, { issues }) => total + issues.length, 0);
}

/** The line that stands alone in a log. */
export function headline({ namespace, failures, omitted, validatorFault }: Explanation, lead = SERVER_TEXT): string {
  let opening = namespace === "" ? lead : `${lead} in ${oneLine(namespace, 120)}`;
  const drifted = failures.flatMap(({ issues }) => issues).find(({ drift }) => drift);
  if (drifted) opening += DRIFT;
  if (validatorFault) return `${opening}: no document can pass the validator: ${oneLine(validatorFault, 300)}`;
  const first = drifted ?? failures.find(({ issues }) => issues.length > 0)?.issues[0];
  const documents = failures.length + omitted;
  if (!first) return `${opening}: the cause is unknown`;
  const more = countIssues(failures) - 1;
  let line = `${opening}: ${sentence(first)}`;
  if (first.standardMessage !== undefined) line += ` (${oneLine(first.standardMessage, 120)})`;
  if (documents > 1) return `${line} (and ${more} more, in ${documents} documents)`;
  return more > 0 ? `${line} (and ${more} more)` : line;
}

function idLabel({ idText, documentId }: Failure): string {
  if (idText !== undefined) return `_id ${idText}`;
  return documentId === undefined ? "" : `_id ${idWords(documentId)}`;
}

function failureTitle({ operation, namespace }: Explanation, failure: Failure): string {
  const { index, certainty } = failure;
  let title = index === undefined ? operation : `${operation}[${index}]`;
  if (failure.namespace && failure.namespace !== namespace) title += ` in ${oneLine(failure.namespace, 120)}`;
  const id = idLabel(failure);
  title = [title, id].filter(Boolean).join(", ") || "document";
  return certainty === "probable" || certainty === "predicted" ? `${title} (${certainty})` : title;
}

/** Text that stops growing once it fills its bytes. Each of its lines starts with a line break. */
class BoundedText {
  text = "";

  constructor(private bytesLeft: number) {}

  /** Adds all the lines or none, and says whether they fitted. */
  add(indent: string, lines: readonly string[]): boolean {
    let block = "";
    for (const line of lines) block += `\n${indent}${line}`;
    this.bytesLeft -= Buffer.byteLength(block);
    if (this.bytesLeft >= 0) this.text += block;
    return this.bytesLeft >= 0;
  }

  /** The line on what was left out is added even where there is no room. */
  addRest(indent: string, words: string): void {
    this.text += `\n${indent}… and ${words}`;
  }
}

const INDENT = "  ";
const DEEP_INDENT = "    ";

function causesText(failures: readonly Failure[]): string {
  const causes = countCauses(failures);
  const width = String(causes[0]?.documents).length;
  const lines = new BoundedText(CAUSE_BYTES);
  const shown = causes
    .slice(0, CAUSES_SHOWN)
    .filter((cause) => lines.add(DEEP_INDENT, [`${String(cause.documents).padStart(width)}  ${sentence(cause, 120)}`]));
  if (shown.length === 0) return "";
  if (shown.length < causes.length) lines.addRest(DEEP_INDENT, `${causes.length - shown.length} more`);
  return `\n${INDENT}causes, by number of documents out of ${failures.length}:${lines.text}`;
}

function failuresText(explanation: Explanation, documentsShown: number, printed: Set<string>): string {
  const { failures, omitted } = explanation;
  const lines = new BoundedText(DETAIL_BYTES);
  let issuesLeft = ISSUES_SHOWN;
  let shown = 0;
  for (const failure of failures) {
    const { issues, note } = failure;
    if (shown === documentsShown || issuesLeft === 0) break;
    if (!lines.add(INDENT, [failureTitle(explanation, failure)])) break;
    shown++;
    let issuesShown = 0;
    for (const block of issueBlocks(issues.slice(0, issuesLeft), printed))
      if (lines.add(DEEP_INDENT, block)) issuesShown++;
    issuesLeft -= issuesShown;
    if (issuesShown < issues.length) lines.addRest(DEEP_INDENT, count(issues.length - issuesShown, "more issue"));
    if (note !== undefined && !printed.has(note)) {
      printed.add(note);
      lines.add(DEEP_INDENT, [`note: ${oneLine(note, 400)}`]);
    }
  }
  if (shown < failures.length)
    lines.addRest(INDENT, `${count(failures.length - shown, "more document")}, in explanation.failures`);
  if (omitted > 0) lines.addRest(INDENT, `${count(omitted, "more document")} beyond maxFailures`);
  return lines.text;
}

/** The whole explanation in a few kilobytes at most. A batch too large to list gets a count of its causes. */
export function explanationText(explanation: Explanation, lead?: string): string {
  const { failures, heading, aftermath, validatorFault } = explanation;
  const issueCount = countIssues(failures);
  const isLargeBatch = failures.length > DOCUMENTS_SHOWN || (failures.length > 1 && issueCount > ISSUES_SHOWN);
  const printed = new Set(heading?.split("\n"));
  if (validatorFault) {
    // The headline gives the validator's fault, so a hint that says the same is left out.
    for (const { hint } of failures.flatMap(({ issues }) => issues))
      if (hint && validatorFault.startsWith(hint)) printed.add(hint);
  }
  let text = headline(explanation, lead);
  if (heading) text += `\n${INDENT}schema: ${oneLine(heading.replace("\n", ": "), 200)}`;
  if (isLargeBatch) text += causesText(failures);
  text += failuresText(explanation, isLargeBatch ? DOCUMENTS_SHOWN_UNDER_CAUSES : DOCUMENTS_SHOWN, printed);
  if (explanation.valuesHidden) text += `\n${INDENT}${HOW_TO_SHOW}`;
  if (aftermath) text += `\n${INDENT}${aftermath}`;
  return text;
}

/** The text that the wrapper puts in an error's `message` or `cause`. */
export function formatExplanation(explanation: Explanation): string {
  if (!Array.isArray(explanation?.failures))
    throw new TypeError("mongo-why: formatExplanation takes an explanation, such as error.explanation");
  return explanationText(explanation);
}
