import type { Document } from "mongodb";
import { literal } from "../../mongo/bson/literal.js";
import type { Schema, SchemaGraph } from "../graph.js";
import type { SchemaOptions } from "../options.js";
import { OPERAND_FORMS } from "../server-grammar.js";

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

/** An annotation on an object that is required only because some field in it is. */
export const IMPLIED = "x-mongo-why-implied";

/** Under this keyword, the reader of a library's schema lists the rules that JSON Schema has no words for. */
export const UNENFORCED = "x-mongo-why-unenforced";

interface UnenforcedRule {
  /** The library's name for it. */
  readonly name: string;
  readonly message: string;
}

export const unenforced: Translator = {
  keywords: [UNENFORCED],
  translate(site) {
    for (const { name, message } of site.schema[UNENFORCED] as UnenforcedRule[]) site.lose(name, message);
    return [];
  },
};

/** A keyword for the server, if its operand has the form that the server wants. */
export function checked(site: Site, keyword: string, operand: unknown, writtenKeyword = keyword): Document {
  const form = OPERAND_FORMS.get(keyword);
  if (operand === undefined) return {};
  if (form?.fits(operand, site.schema)) return { [keyword]: operand };
  site.refuse(writtenKeyword, `is ${literal(operand, 60)}`, `it must be ${form?.wanted}`);
  return {};
}

/** A keyword that means the same to the server, and holds no schema. */
export function unchanged(keyword: string): Translator {
  return { keywords: [keyword], translate: (site) => [checked(site, keyword, site.schema[keyword])] };
}

export function childList(site: Site, keyword: string): Document[] | undefined {
  const operand: unknown = site.schema[keyword];
  if (Array.isArray(operand)) return operand.map((child) => site.child(keyword, child));
  site.refuse(keyword, `is ${literal(operand, 60)}`, "it must be a list of schemas");
  return undefined;
}

/** For `additionalProperties` and `additionalItems`, where the server takes a boolean. */
export function childOrFlag(site: Site, keyword: string): Document | boolean {
  const operand: unknown = site.schema[keyword];
  return typeof operand === "boolean" ? operand : site.child(keyword, operand);
}
