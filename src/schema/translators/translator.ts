import type { Document } from "mongodb";
import type { Schema, SchemaGraph } from "../graph.js";
import type { SchemaOptions } from "../options.js";

/** One schema while it is translated. */
export interface Site {
  /** Its keywords, as they were written. */
  readonly schema: Document;
  readonly graph: SchemaGraph;
  readonly options: SchemaOptions;
  /** Translates a schema that stands inside this one, under this keyword. */
  child(keyword: string, schema: unknown): Document;
  /** Translates a schema that this one refers to. */
  follow(keyword: string, target: Schema): Document;
  /** Translates a schema from the options, as if it stood under this keyword. */
  adopt(keyword: string, schema: Document): Document;
  /** Translates, and tells whether the result checks all that was written, with nothing dropped or cut off. */
  measured<Result>(translate: () => Result): [result: Result, isExact: boolean];
  /** The keyword is wrong, or cannot be enforced. It is dropped if the conversion is lossy. */
  refuse(keyword: string, message: string, suggestion: string): void;
  /** The result accepts more than was written, whether or not the conversion is lossy. */
  lose(keyword: string, message: string): void;
  warn(keyword: string, message: string, suggestion?: string): void;
}

/** A schema in MongoDB's dialect, and the written keyword that it stands for, where that has another name. */
export type TranslatedPart = Document | [writtenKeyword: string, schema: Document];

/** Translates a family of keywords. It runs where the schema has any of them. */
export interface Translator {
  readonly keywords: readonly string[];
  translate(site: Site): TranslatedPart[];
}

/** A schema that checks too little would, once negated, refuse documents that are valid. */
export const NOT_NEGATABLE = "holds a rule that was dropped or cut off";

export const NOTHING: Document = { not: {} };

export const RECURSIVE = "is recursive, which MongoDB cannot express, so only the type is checked from here down";
