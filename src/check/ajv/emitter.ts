import type { Code, CodeGen, KeywordCxt, Name } from "ajv/dist/core.js";
import type { Document } from "mongodb";
import type { Location } from "../location.js";
import type { PatternMatcher } from "../run.js";
import type { Violation } from "../violation.js";

export type { Code, Name };

/** All that a keyword may know of Ajv's context: the value's name in the code, its own operand, and the schema around it. */
export interface KeywordSite extends Pick<KeywordCxt, "data" | "schema" | "parentSchema"> {
  readonly gen: Pick<CodeGen, "code" | "const" | "forOf" | "if" | "let">;
}

type Operand = Code | string | number;

/** What a keyword's `code` writes with. It is handed in, so that loading the keywords does not load Ajv. */
export interface Emitter {
  /** Ajv's tag for code, which escapes whatever is put into it. */
  readonly js: (strings: TemplateStringsArray, ...values: (Operand | boolean)[]) => Code;
  /** The place of the schema that holds the keyword. */
  readonly location: Location;
  readonly patterns: PatternMatcher;
  /** Makes a function or an object available to the generated code. */
  use(value: object): Name;
  /** Runs `body` where the value is a document. */
  ifDocument(body: () => void): void;
  /** Whether the document holds this name, which is a path if it has a dot. */
  has(name: string): Code;
  /** Applies a schema under this keyword, at `schemaProp` if it holds several, to the same value. */
  here(schemaProp?: string | number): void;
  /** Applies such a schema to a field or an item. */
  inside(step: { field: string | Name } | { index: number | Name }, schemaProp?: string | number): void;
  /** Runs `body`, and gives its violations as an array in place of reporting them. */
  capture(body: () => void): Name;
  /** Runs `body` for each index. Once the loop has found enough violations, further ones are only counted. */
  eachIndex(from: number, body: (index: Name) => void): void;
  /** Like `eachIndex`, for each name of a document. */
  eachName(body: (name: Name) => void): void;
  fail(details?: { surplus?: Name; isUncounted?: Name; field?: Operand; trigger?: string; branches?: Code }): void;
  /** Reports the violations that this code gives, which a check of its own has found in the value. */
  adopt(violations: Code): void;
  /** The check of a schema under this keyword as a function of its own, which is compiled on first use. */
  apart(schemaProp?: string | number): (value: unknown) => Violation[];
  /** Checks a value against any schema. The locations of the violations start at that schema. */
  readonly check: (schema: Document, value: unknown) => Violation[];
}

/** One `$jsonSchema` keyword: its check, with MongoDB's meaning. Its words are in `messages/wording/`. */
export interface Keyword {
  readonly name: string;
  /** For a rule about one value: builds the test, which passes values of the types that the keyword ignores. */
  readonly test?: (operand: never, schema: Document) => (value: unknown) => boolean;
  /** A condition, written into the compiled function, that spares the commonest valid values the call of `test`. */
  readonly shortcut?: (site: KeywordSite, emit: Emitter) => Code | undefined;
  /** For any other rule: writes its part of the function that Ajv compiles. */
  readonly code?: (site: KeywordSite, emit: Emitter) => void;
}
