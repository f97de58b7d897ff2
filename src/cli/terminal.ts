import { writeSync } from "node:fs";
import { styleText } from "node:util";
import { jsonText } from "../mongo/bson/json-text.js";
import { clip, printable } from "../mongo/bson/literal.js";
import { type Paint, percent, withCommas } from "../tools/audit/text.js";

/** Exit statuses. Whatever cannot run throws, and ends with 2. */
export const ALL_WELL = 0;
export const FOUND_FAULTS = 1;
/** Nothing is wrong in what was checked, and that was not all. */
export const NOT_ALL_CHECKED = 2;

const isColoured = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";

/** For standard output. */
export const paint: Paint = (style, text) => (isColoured ? styleText(style, text, { validateStream: false }) : text);

const ERASE_LINE = "\r\u001b[K";
/** A line that wraps could not be erased, and a character can take two columns. */
const WRAP_OFF = "\u001b[?7l";
const WRAP_ON = "\u001b[?7h";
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

/** For standard error, so that it stays out of a result that is saved or piped. */
export function printAside(...lines: string[]): void {
  clearProgress();
  process.stderr.write(`${lines.map(printable).join("\n")}\n`);
}

export function warn(line: string): void {
  clearProgress();
  process.stderr.write(`warning: ${printable(line)}\n`);
}

const BAR_WIDTH = 16;
const QUIET_START_MS = 500;
const FRAME_MS = 100;

let nextFrameAt = performance.now() + QUIET_START_MS;

/** The collection that is being worked on, among those of a command. */
interface Step {
  readonly name: string;
  readonly index: number;
  readonly count: number;
}

let step: Step | undefined;

export function showStep(next: Step | undefined): void {
  step = next;
}

export interface Progress {
  /** `share` is how much of the work is done, from 0 to 1. `outOf` is the number of documents that `count` is a part of. */
  update(count: number, share?: number, outOf?: number): void;
}

function formatProgress(noun: string, count: number, share?: number, outOf?: number): string {
  const sweep = Math.floor(performance.now() / FRAME_MS) % (BAR_WIDTH - 3);
  const bar = share === undefined ? `${" ".repeat(sweep)}####` : "#".repeat(Math.min(share, 1) * BAR_WIDTH);
  const collection =
    step && step.count > 1 ? `${printable(clip(step.name, 30))} (${step.index + 1}/${step.count}): ` : "";
  const part = outOf ? `, ${percent(count, outOf)} of ${withCommas(outOf)}` : "";
  const words = `${collection}${withCommas(count)} ${noun}${part}`;
  const line = `[${bar.padEnd(BAR_WIDTH)}] ${words}`;
  const room = (process.stderr.columns || 80) - 1;
  return line.length <= room ? line : clip(words, room);
}

/** Runs work under a progress bar on standard error, if that is a terminal and the command takes a while. */
export async function withProgress<Result>(
  noun: string,
  work: (progress: Progress) => Promise<Result>,
): Promise<Result> {
  let latest: Parameters<Progress["update"]> = [0];
  const draw = () => {
    const now = performance.now();
    if (!process.stderr.isTTY || process.env.TERM === "dumb" || now < nextFrameAt) return;
    nextFrameAt = now + FRAME_MS;
    process.stderr.write(ERASE_LINE + WRAP_OFF + formatProgress(noun, ...latest) + WRAP_ON);
    isBarShown = true;
  };
  const timer = setInterval(draw, FRAME_MS);
  try {
    return await work({
      update(...state) {
        latest = state;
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
