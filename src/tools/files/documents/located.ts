import type { Document } from "mongodb";

export interface Located {
  readonly document: Document;
  /** The line on which the document starts. In a BSON file, its ordinal. */
  readonly line: number;
}

export type Warn = (text: string) => void;

/** What is wrong with one document. The reader that catches it adds the file and the line. */
export class BadDocument extends Error {
  /** Where the problem is in the document's text. */
  readonly offset: number;

  constructor(message: string, offset = 0) {
    super(message);
    this.offset = offset;
  }
}
