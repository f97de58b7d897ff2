import { idWords } from "../document-id.js";
import type { Explanation, Failure } from "../explanation.js";
import { count } from "../wording/phrases.js";
import { causesOf } from "./causes.js";
import { issueBlocks, oneLine, sentence } from "./issue-lines.js";

export const SERVER_TEXT = "Document failed validation";

const HOW_TO_SHOW = 'values are hidden; show them with NODE_ENV=development, or the option values: "show"';

const ISSUES_SHOWN = 20;
const DOCUMENTS_SHOWN = 10;
const DOCUMENTS_SHOWN_UNDER_CAUSES = 3;
const CAUSES_SHOWN = 10;
const DETAIL_BYTES = 3000;
const CAUSE_BYTES = 1000;

function issueCountOf(failures: readonly Failure[]): number {
  let total = 0;
  for (const { issues } of failures) total += issues.length;
  return total;
}

/** The line that stands alone in a log. */
export function headline({ namespace, failures, omitted, validatorFault }: Explanation, lead = SERVER_TEXT): string {
  const opening = namespace === "" ? lead : `${lead} in ${oneLine(namespace, 120)}`;
  if (validatorFault) return `${opening}: no document can pass the validator: ${oneLine(validatorFault, 300)}`;
  const first = failures.find(({ issues }) => issues.length > 0)?.issues[0];
  const documents = failures.length + omitted;
  if (!first) return `${opening}: the cause is unknown`;
  const more = issueCountOf(failures) - 1;
  const line = `${opening}: ${sentence(first)}`;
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
  if (id) title = title ? `${title}, ${id}` : id;
  title ||= "document";
  return certainty === "probable" || certainty === "predicted" ? `${title} (${certainty})` : title;
}

/** Text that stops growing once it fills its bytes. Each of its lines starts with a line break. */
class Page {
  text = "";

  constructor(private bytesLeft: number) {}

  add(indent: string, lines: readonly string[]): boolean {
    let block = "";
    for (const line of lines) block += `\n${indent}${line}`;
    this.bytesLeft -= Buffer.byteLength(block);
    if (this.bytesLeft >= 0) this.text += block;
    return this.bytesLeft >= 0;
  }

  /** What was left out is said even on a full page. */
  addRest(indent: string, words: string): void {
    this.text += `\n${indent}… and ${words}`;
  }
}

const [OUTER, INNER] = ["  ", "    "];

function causesText(failures: readonly Failure[]): string {
  const causes = causesOf(failures);
  const width = String(causes[0]?.documents).length;
  const page = new Page(CAUSE_BYTES);
  const shown = causes
    .slice(0, CAUSES_SHOWN)
    .filter((cause) => page.add(INNER, [`${String(cause.documents).padStart(width)}  ${sentence(cause, 120)}`]));
  if (shown.length === 0) return "";
  if (shown.length < causes.length) page.addRest(INNER, `${causes.length - shown.length} more`);
  return `\n${OUTER}causes, by number of documents out of ${failures.length}:${page.text}`;
}

function failuresText(explanation: Explanation, documentsShown: number, said: Set<string>): string {
  const { failures, omitted } = explanation;
  const page = new Page(DETAIL_BYTES);
  let issuesLeft = ISSUES_SHOWN;
  let shown = 0;
  for (const failure of failures) {
    const { issues, note } = failure;
    if (shown === documentsShown || issuesLeft === 0 || !page.add(OUTER, [failureTitle(explanation, failure)])) break;
    shown++;
    let printed = 0;
    for (const block of issueBlocks(issues.slice(0, issuesLeft), said)) if (page.add(INNER, block)) printed++;
    issuesLeft -= printed;
    if (printed < issues.length) page.addRest(INNER, count(issues.length - printed, "more issue"));
    if (note !== undefined && !said.has(note)) {
      said.add(note);
      page.add(INNER, [`note: ${oneLine(note, 400)}`]);
    }
  }
  if (shown < failures.length)
    page.addRest(OUTER, `${count(failures.length - shown, "more document")}, in explanation.failures`);
  if (omitted > 0) page.addRest(OUTER, `${count(omitted, "more document")} beyond maxFailures`);
  return page.text;
}

function hintsWithin(text: string, failures: readonly Failure[]): string[] {
  return failures.flatMap(({ issues }) => issues.flatMap(({ hint }) => (hint && text.startsWith(hint) ? hint : [])));
}

/** The whole explanation in a few kilobytes at most. A batch too large to list gets a count of its causes. */
export function explanationText(explanation: Explanation, lead?: string): string {
  const { failures, heading, aftermath, validatorFault } = explanation;
  const issueCount = issueCountOf(failures);
  const isLargeBatch = failures.length > DOCUMENTS_SHOWN || (failures.length > 1 && issueCount > ISSUES_SHOWN);
  const said = new Set(heading?.split("\n"));
  if (validatorFault) for (const hint of hintsWithin(validatorFault, failures)) said.add(hint);
  let text = headline(explanation, lead);
  if (heading) text += `\n${OUTER}schema: ${oneLine(heading.replace("\n", ": "), 200)}`;
  if (isLargeBatch) text += causesText(failures);
  text += failuresText(explanation, isLargeBatch ? DOCUMENTS_SHOWN_UNDER_CAUSES : DOCUMENTS_SHOWN, said);
  if (explanation.valuesHidden) text += `\n${OUTER}${HOW_TO_SHOW}`;
  if (aftermath) text += `\n${OUTER}${aftermath}`;
  return text;
}

/** The text that the wrapper puts in an error's `message` or `cause`. */
export function formatExplanation(explanation: Explanation): string {
  if (!Array.isArray(explanation?.failures))
    throw new TypeError("mongo-why: formatExplanation takes an explanation, such as error.explanation");
  return explanationText(explanation);
}
