import { SERVER_TEXT } from "../../../messages/text/text.js";
import { withCommas } from "../../audit/text.js";
import type { Line } from "./container-lines.js";
import { refusedValidator } from "./refused-validator.js";

/** `getLog` counts all that the server has logged, and gives only the latest. */
const LINES_WRITTEN = /\btotalLinesWritten\W+(?:\w*Long\W+)?(\d+)/;
const MORE_ITEMS = /^\s*\.\.\. \d+ more items?/;

/** What stands between a log's entries, and bears on their counts. */
export class LogRemarks {
  #written = 0;
  readonly #firstLines = new Map<string, number>();

  add({ text, number }: Line, isEntry: boolean): void {
    // A whole reply may be on the line of its entries.
    const edges = isEntry ? text.slice(0, 60) + text.slice(-400) : text;
    this.#written ||= Number(LINES_WRITTEN.exec(edges)?.[1] ?? 0);
    const remark = isEntry ? undefined : remarkOn(text);
    if (remark && !this.#firstLines.has(remark) && this.#firstLines.size < 3) this.#firstLines.set(remark, number);
  }

  lines(label: string, entries: number): string[] {
    const lines = [...this.#firstLines].map(([remark, line]) => `${label}:${line}: ${remark}`);
    if (this.#written <= entries) return lines;
    const share = `${withCommas(entries)} of the ${withCommas(this.#written)} entries that the server has logged`;
    return [...lines, `${label}: holds only ${share}; for full counts, give its log file`];
  }
}

function remarkOn(text: string): string | undefined {
  if (MORE_ITEMS.test(text))
    return "items were left out when this was printed, so the counts may be too low; print it as JSON";
  if (text.includes(`: ${SERVER_TEXT}`))
    return "an error of a client, which is not counted; to have it explained, give it without the server's entries";
  return text.includes("$jsonSchema") || text.includes("validator") ? refusedValidator(text) : undefined;
}
