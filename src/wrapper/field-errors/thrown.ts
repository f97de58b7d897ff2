// Mongoose makes a validation error of whatever an application's function throws, be it a verdict or an outage.
import { types } from "node:util";
import { MOST_ENTRIES } from "./fault.js";

/** What a validator function, a setter or a cast has thrown, or what was given to `invalidate`. */
export interface Thrown {
  readonly reason: unknown;
  /** The value that was being checked, where Mongoose has kept it. */
  readonly value?: unknown;
}

/** An error code of the system, an address, a URL, a file, an HTTP status, or a line of a stack. */
const TECHNICAL_TEXT =
  /\bE(?:CONN|HOST|NET|NOT|NOENT|TIMEDOUT|PIPE|ACCES|ADDR|AI_|RR_)[A-Z_]*|\b\d{1,3}(?:\.\d{1,3}){3}\b|[a-z\]]:\d{2,5}\b|:\/\/(?=\w)|(?:^|\s)\/[\w.-]+\/|\b(?:HTTP|[Ss]tatus(?: code)?|with):? [45]\d\d\b|\n\s+at /g;

const OUTAGE_WORDS =
  /\b(?:(?:dis|re)?connect(?:ion|ed|ing)?|timed?[ -]?out|socket|network error|unreachable|(?:service|server|temporarily) unavailable|(?:is|are|went) (?:down|offline)|(?:bad )?gateway|upstream|internal (?:server )?error|(?:fetch|request|query|lookup) failed|failed to|(?:database|db) (?:error|unavailable)|redis|rate limit(?:ed)?|too many requests)\b/gi;

/** A service has refused the application, or the application is not set up. */
const SETUP_WORDS =
  /\b(?:auth(?:entication|ori[sz]ation)? (?:failed|error|required)|unauthori[sz]ed|(?:access|permission) denied|log ?in (?:failed|rejected)|api[ _-]?key|credentials?|env(?:ironment)? var(?:iable)?|not (?:configured|initiali[sz]ed)|misconfigured|smtp|certificate)\b/gi;

/** A message this long is never passed on, so the rest of it need not be searched. */
const LONGEST_TEXT_READ = 2000;

/** A sign does not count where the message only quotes the user's own value, which may be a URL. */
function readsAsOutage(message: string, value: unknown): boolean {
  const text = message.slice(0, LONGEST_TEXT_READ);
  const own = typeof value === "string" ? value.slice(0, LONGEST_TEXT_READ) : "";
  const signs = [TECHNICAL_TEXT, OUTAGE_WORDS, SETUP_WORDS].flatMap((pattern) => text.match(pattern) ?? []);
  return signs.some((sign) => !own.includes(sign.trim()));
}

/** Just `new Error(message)`, of any realm: no class of its own, and no `code`, `cause` or other field. */
function isBareError(reason: unknown): reason is Error {
  if (!types.isNativeError(reason) || reason.name !== "Error" || reason.constructor.name !== "Error") return false;
  return Object.keys(reason).length === 0 && reason.cause === undefined;
}

/** The http-errors package, which Express and Koa use, marks what a client may read. */
const isExposed = (reason: unknown) => Object(reason).expose === true;

function looksMeantForUser({ reason, value }: Thrown): boolean {
  if (isExposed(reason)) return true;
  if (typeof reason === "string") return !readsAsOutage(reason, value);
  return isBareError(reason) && !readsAsOutage(reason.message, value);
}

/** Clients of databases and services throw bare errors too, such as "Command timed out". */
function isFromLibrary({ reason }: Thrown): boolean {
  if (isExposed(reason) || !isBareError(reason)) return false;
  const firstFrame = /\n\s+at (.*)/.exec(String(reason.stack))?.[1] ?? "";
  return /[\\/]node_modules[\\/]|(?:^|\()node:/.test(firstFrame);
}

/** Whether each error is plainly a verdict on the user's value. Stacks are slow to read, so only the first are read. */
export function areMeantForUser(thrown: readonly Thrown[]): boolean {
  return thrown.every(looksMeantForUser) && !thrown.slice(0, MOST_ENTRIES).some(isFromLibrary);
}
