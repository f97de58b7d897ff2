import type { Document } from "mongodb";
import type { Steps } from "../../../mongo/bson/fields.js";

export interface Located {
  readonly document: Document;
  /** The line on which the document starts. In a BSON file, its ordinal. */
  readonly line: number;
  /** Why mongoimport can make no document of this row. `document` then has the rest of it. */
  readonly fault?: RowFault;
  /** The values that a script would have to be run for. `null` stands in for each. */
  readonly gaps?: readonly (Gap & { readonly steps: Steps })[];
}

/** A part of a script that could not be read. */
export interface Gap {
  readonly line: number;
  readonly problem: string;
}

/** One call in a script that writes documents. */
export interface ScriptWrite {
  readonly line: number;
  /** This and the collection are unknown where only running would tell them. */
  readonly database?: string;
  /** Tells the script's databases apart, with or without a name. It is never shown. */
  readonly databaseKey?: string;
  readonly collection?: string;
  readonly documents: Located[];
  /** Documents, or lists of them, of which nothing could be read. */
  readonly gaps: readonly Gap[];
  /** Why the call fails, whatever the validator. */
  readonly fault?: string;
  /** Writes with the same scope are sure to meet each other's `_id`s. */
  readonly idScope?: string;
  /** Where the script sets the collection's validator after this write. */
  readonly laterValidatorLine?: number;
}

export interface RowFault {
  readonly keyword: string;
  readonly path: string;
  readonly message: string;
  readonly hint: string;
}

/** The flags of mongoimport that change what a table's rows become. */
export interface ImportFlags {
  readonly columnsHaveTypes?: boolean;
  readonly ignoreBlanks?: boolean;
  readonly useArrayIndexFields?: boolean;
}

export type Warn = (text: string) => void;

/** A problem whose words vary has a `kind`, and is told once for each `column`. */
export type WarnOnce = (problem: string, kind?: string, column?: string) => void;

/** What is wrong with one document. The reader that catches it adds the file and the line. */
export class BadDocument extends Error {
  /** Where the problem is in the document's text. */
  readonly offset: number;

  constructor(message: string, offset = 0) {
    super(message);
    this.offset = offset;
  }
}

const MOST_COLUMNS = 20;

/** Gives each warning once, at the place where the reader then is. */
export function warningsOf(warn: Warn, place: () => string): WarnOnce {
  const given = new Map<string, Set<string>>();
  return (problem, kind = problem, column = "") => {
    const columns = given.get(kind) ?? new Set();
    if (columns.has(column) || columns.size >= MOST_COLUMNS) return;
    given.set(kind, columns.add(column));
    warn(`${place()}: ${problem}${columns.size === MOST_COLUMNS ? "; further such columns are not named" : ""}`);
  };
}
