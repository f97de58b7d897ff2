import { clip, printable } from "../mongo/bson/literal.js";

/** One place in a schema that cannot be translated, or only with a loss. */
export interface SchemaProblem {
  /** Where it stands in the schema as written, such as `#/properties/age/minimun`. */
  schemaPath: string;
  keyword: string;
  message: string;
  /** What to write in its place. */
  suggestion?: string;
}

export function problemLine({ schemaPath, message, suggestion }: Omit<SchemaProblem, "keyword">): string {
  return printable(`${clip(schemaPath, 300)}: ${message}${suggestion ? `; ${suggestion}` : ""}`);
}

const PROBLEMS_IN_MESSAGE = 100;

/** A schema that MongoDB cannot enforce as it is written. Nothing has been sent. */
export class SchemaError extends Error {
  override readonly name = "SchemaError";

  constructor(
    readonly problems: readonly SchemaProblem[],
    heading = "MongoDB cannot enforce this schema",
  ) {
    const lines = problems.slice(0, PROBLEMS_IN_MESSAGE).map((problem) => `\n  ${problemLine(problem)}`);
    const rest = problems.length - lines.length;
    super(`${heading}:${lines.join("")}${rest > 0 ? `\n  … and ${rest} more, in problems` : ""}`);
  }
}
