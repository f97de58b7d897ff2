import { idWords } from "../document-id.js";
import type { Explanation, Failure } from "../explanation.js";
import { count } from "../wording/phrases.js";
import { causesOf } from "./causes.js";
import { issueBlocks, oneLine, sentence } from "./issue-lines.js";

export const SERVER_TEXT = "Document failed validation";

const ISSUES_SHOWN = 20;
const DOCUMENTS_SHOWN = 10;
const DOCUMENTS_SHOWN_UNDER_CAUSES = 3;
const CAUSES_SHOWN = 10;
const DETAIL_BYTES = 3000;
const CAUSE_BYTES = 1000;

/** The line that stands alone in a log. */
export function headline({ namespace, failures, omitted, validatorFault }: Explanation, lead = SERVER_TEXT): string {
  const opening = namespace === "" ? lead : `${lead} in ${oneLine(namespace, 120)}`;
  if (validatorFault) return `${opening}: no document can pass the validator: ${oneLine(validatorFault, 300)}`;
  const first = failures.find(({ issues }) => issues.length > 0)?.issues[0];
  const documents = failures.length + omitted;
  if (!first) return `${opening}: the cause is unknown`;
  const more = failures.reduce((sum, { issues }) => sum + issues.length, -1);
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
  const call = index === undefined ? operation : `${operation}[${index}]`;
  const place = failure.namespace && failure.namespace !== namespace ? ` in ${oneLine(failure.namespace, 120)}` : "";
  const parts = [call + place, idLabel(failure)].filter((part) => part !== "");
  return `${parts.join(", ") || "document"}${certainty === "probable" || certainty === "predicted" ? ` (${certainty})` : ""}`;
}

/** Lines that stop being added once they fill their bytes. */
class Page {
  readonly lines: string[] = [];

  constructor(private bytesLeft: number) {}

  add(indent: number, lines: readonly string[]): boolean {
    if (lines.length === 0) return this.bytesLeft >= 0;
    const indented = lines.map((line) => " ".repeat(indent) + line);
    this.bytesLeft -= Buffer.byteLength(indented.join("\n")) + 1;
    if (this.bytesLeft >= 0) this.lines.push(...indented);
    return this.bytesLeft >= 0;
  }
}

function causeLines(failures: readonly Failure[]): string[] {
  const causes = causesOf(failures);
  const width = String(causes[0]?.documents).length;
  const page = new Page(CAUSE_BYTES);
  const shown = causes
    .slice(0, CAUSES_SHOWN)
    .filter((cause) => page.add(4, [`${String(cause.documents).padStart(width)}  ${sentence(cause, 120)}`]));
  if (shown.length === 0) return [];
  const rest = causes.length - shown.length;
  return [
    `  causes, by number of documents out of ${failures.length}:`,
    ...page.lines,
    ...(rest > 0 ? [`    … and ${rest} more`] : []),
  ];
}

function failureLines(explanation: Explanation, documentsShown: number, said: Set<string>): string[] {
  const { failures, omitted } = explanation;
  const page = new Page(DETAIL_BYTES);
  let issuesLeft = ISSUES_SHOWN;
  let shown = 0;
  for (const failure of failures.slice(0, documentsShown)) {
    if (issuesLeft === 0 || !page.add(2, [failureTitle(explanation, failure)])) break;
    shown++;
    const printed = issueBlocks(failure.issues.slice(0, issuesLeft), said).filter((block) => page.add(4, block)).length;
    issuesLeft -= printed;
    if (printed < failure.issues.length)
      page.lines.push(`    … and ${count(failure.issues.length - printed, "more issue")}`);
    if (failure.note !== undefined && !said.has(failure.note)) {
      said.add(failure.note);
      page.add(4, [`note: ${oneLine(failure.note, 400)}`]);
    }
  }
  if (shown < failures.length)
    page.lines.push(`  … and ${count(failures.length - shown, "more document")}, in explanation.failures`);
  if (omitted > 0) page.lines.push(`  … and ${count(omitted, "more document")} beyond maxFailures`);
  return page.lines;
}

function hintsWithin(text: string, failures: readonly Failure[]): string[] {
  return failures.flatMap(({ issues }) => issues.flatMap(({ hint }) => (hint && text.startsWith(hint) ? hint : [])));
}

/** The whole explanation in a few kilobytes at most. A batch too large to list gets a count of its causes. */
export function explanationText(explanation: Explanation, lead?: string): string {
  const { failures, heading, aftermath, validatorFault } = explanation;
  const issueCount = failures.reduce((sum, { issues }) => sum + issues.length, 0);
  const isLargeBatch = failures.length > DOCUMENTS_SHOWN || (failures.length > 1 && issueCount > ISSUES_SHOWN);
  const said = new Set(heading?.split("\n"));
  if (validatorFault) for (const hint of hintsWithin(validatorFault, failures)) said.add(hint);
  return [
    headline(explanation, lead),
    ...(heading ? [`  schema: ${oneLine(heading.replace("\n", ": "), 200)}`] : []),
    ...(isLargeBatch ? causeLines(failures) : []),
    ...failureLines(explanation, isLargeBatch ? DOCUMENTS_SHOWN_UNDER_CAUSES : DOCUMENTS_SHOWN, said),
    ...(aftermath ? [`  ${aftermath}`] : []),
  ].join("\n");
}

/** The text that the wrapper puts in an error's `message`. */
export function formatExplanation(explanation: Explanation): string {
  if (!Array.isArray(explanation?.failures))
    throw new TypeError("mongo-why: formatExplanation takes an explanation, such as error.explanation");
  return explanationText(explanation);
}
