import { writeSync } from "node:fs";
import { styleText } from "node:util";
import { jsonText } from "../mongo/bson/json-text.js";
import { printable } from "../mongo/bson/literal.js";
import { type Paint, withCommas } from "../tools/audit/text.js";

/** Exit statuses. Whatever cannot run throws, and ends with 2. */
export const ALL_WELL = 0;
export const FOUND_FAULTS = 1;
/** Nothing is wrong in what was checked, and that was not all. */
export const NOT_ALL_CHECKED = 2;

const isColoured = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";

/** For standard output. */
export const paint: Paint = (style, text) => (isColoured ? styleText(style, text, { validateStream: false }) : text);

const ERASE_LINE = "\r\u001b[K";
let isBarShown = false;

export function clearProgress(): void {
  if (isBarShown) process.stderr.write(ERASE_LINE);
  isBarShown = false;
}

export function print(...lines: string[]): void {
  clearProgress();
  process.stdout.write(`${lines.join("\n")}\n`);
}

/** JSON leaves DEL, C1 controls and bidirectional marks raw. They stand only in its strings, where an escape means the same. */
export function printJson(value: unknown): void {
  print(jsonText(value).split("\n").map(printable).join("\n"));
}

export function warn(line: string): void {
  clearProgress();
  process.stderr.write(`warning: ${printable(line)}\n`);
}

const BAR_WIDTH = 24;
const QUIET_START_MS = 400;
const FRAME_MS = 100;

export interface Progress {
  /** `share` runs from 0 to 1, where it is known. */
  update(count: number, share?: number): void;
}

/** Runs work under a progress bar on standard error, if that is a terminal and the work takes a while. */
export async function withProgress<Result>(
  noun: string,
  work: (progress: Progress) => Promise<Result>,
): Promise<Result> {
  const startedAt = performance.now();
  let [done, share, drawnAt]: [number, number | undefined, number] = [0, undefined, startedAt + QUIET_START_MS];
  const draw = () => {
    const now = performance.now();
    if (!process.stderr.isTTY || process.env.TERM === "dumb" || now - drawnAt < FRAME_MS) return;
    drawnAt = now;
    const sweep = Math.floor((now - startedAt) / FRAME_MS) % (BAR_WIDTH - 3);
    const bar = share === undefined ? `${" ".repeat(sweep)}####` : "#".repeat(Math.min(share, 1) * BAR_WIDTH);
    process.stderr.write(`${ERASE_LINE}[${bar.padEnd(BAR_WIDTH)}] ${withCommas(done)} ${noun}`);
    isBarShown = true;
  };
  const timer = setInterval(draw, FRAME_MS);
  try {
    return await work({
      update(count, newShare) {
        [done, share] = [count, newShare];
        draw();
      },
    });
  } finally {
    clearInterval(timer);
    clearProgress();
  }
}

let onInterrupt: string | undefined;

/** What to say if Ctrl-C comes from now on. */
export function sayOnInterrupt(text: string | undefined): void {
  onInterrupt = text;
}

export function interrupted(): void {
  clearProgress();
  if (onInterrupt !== undefined) writeSync(process.stderr.fd, `mongo-why: interrupted: ${onInterrupt}\n`);
}
