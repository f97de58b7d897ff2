import { ContainerLines } from "./container-lines.js";
import { ABOUT_VALIDATION } from "./printed-objects.js";

/** Timestamps and counters differ from line to line, and only in their digits. */
const shapeOf = (line: string) => line.slice(0, 300).replace(/\d/g, "0");

const count = (text: string, mark: string) => text.split(mark).length - 1;

function programLines(text: string): string[] {
  const lines: string[] = [];
  const container = new ContainerLines((line) => lines.push(line.text));
  for (const line of text.split("\n")) container.add(line);
  container.end();
  return lines;
}

function commonStart(left: string, right: string): string {
  let length = 0;
  while (length < left.length && left[length] === right[length]) length++;
  return left.slice(0, length);
}

/**
 * An error that was printed over several lines, without what Compose, pm2 or a logger put before each. The lines of
 * other programs in between become blank.
 */
export function withoutLinePrefix(text: string): string {
  const lines = programLines(text);
  const isWhole = (line: string) =>
    line.includes("{") && count(line, "{") === count(line, "}") && line.includes("details");
  const at = lines.findIndex((line) => ABOUT_VALIDATION.test(line) && !isWhole(line));
  if (at < 0) return lines.join("\n");
  const shape = shapeOf(lines[at] as string).replace(/[{"']?(?:failingDocumentId|operatorName).*|[{"'].*/s, "");
  const starts = lines.slice(at + 1, at + 6).map((line) => commonStart(shape, shapeOf(line)).replace(/\s*\S*$/, ""));
  const [prefix = ""] = starts.sort((left, right) => right.length - left.length);
  if (prefix.trim() === "") return lines.join("\n");
  return lines.map((line) => (shapeOf(line).startsWith(prefix) ? line.slice(prefix.length) : "")).join("\n");
}
