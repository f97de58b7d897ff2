import type { Document } from "mongodb";
import type { Code, Emitter, KeywordSite } from "../ajv/emitter.js";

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
