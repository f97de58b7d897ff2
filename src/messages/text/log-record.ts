import { loggedId } from "../document-id.js";
import type { Certainty, Explanation, Written } from "../explanation.js";
import type { Issue } from "../issue.js";
import { foldIndexes } from "./causes.js";

/** The part of a pino or winston logger that is used. */
export interface Logger {
  warn(record: object, message: string): void;
  error(record: object, message: string): void;
}

/** winston takes the message first, and would log the record as the message. */
export function log(logger: Logger, level: "warn" | "error", record: object, message: string): unknown {
  const isWinston = "transports" in logger;
  return Reflect.apply(logger[level], logger, isWinston ? [message, record] : [record, message]);
}

/** An explanation of bounded size, with stable fields to alert on. It never holds a document. */
export interface LogRecord {
  namespace: string;
  operation: string;
  /** Refused documents, those beyond `maxFailures` too. */
  documents: number;
  written: Written;
  /** What the call has written all the same, in words. */
  aftermath?: string;
  /** Distinct paths, with array indexes folded to `*`. */
  paths: string[];
  keywords: string[];
  /** Some issue is one that only the stored validator has, and not the schema in the option `validators`. */
  drift?: true;
  /** The first few failures, each with its first few issues. */
  failures: {
    namespace: string;
    index?: number;
    documentId?: unknown;
    certainty: Certainty;
    note?: string;
    issues: Pick<Issue, "keyword" | "path" | "message" | "standardMessage" | "hint">[];
  }[];
}

const NAMES_LOGGED = 50;
const FAILURES_LOGGED = 5;
const ISSUES_LOGGED = 20;

export function logRecord({ namespace, operation, failures, omitted, written, aftermath }: Explanation): LogRecord {
  const issues = failures.flatMap((failure) => failure.issues);
  const distinct = (names: string[]) => [...new Set(names)].slice(0, NAMES_LOGGED);
  const record: LogRecord = {
    namespace,
    operation,
    documents: failures.length + omitted,
    written,
    paths: distinct(issues.map(({ path }) => foldIndexes(path))),
    keywords: distinct(issues.map(({ keyword }) => keyword)),
    failures: failures.slice(0, FAILURES_LOGGED).map((failure) => ({
      namespace: failure.namespace,
      index: failure.index,
      documentId: loggedId(failure),
      certainty: failure.certainty,
      note: failure.note,
      issues: failure.issues.slice(0, ISSUES_LOGGED).map(({ keyword, path, message, standardMessage, hint }) => ({
        keyword,
        path,
        message,
        standardMessage,
        hint,
      })),
    })),
  };
  if (issues.some(({ drift }) => drift)) record.drift = true;
  if (aftermath) record.aftermath = aftermath;
  return record;
}
