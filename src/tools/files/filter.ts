import type { Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { reviveWrappers } from "../../schema/syntax/wrappers.js";
import { UserError } from "./user-error.js";

const FILTER = `'{ status: "open" }'`;

/** A value from the command line, in Extended JSON or shell syntax. */
export async function parseValue(option: string, text: string, example: string): Promise<unknown> {
  const { parseShellSyntax } = await import("./syntax/shell.js");
  try {
    return reviveWrappers(parseShellSyntax(text));
  } catch (error) {
    throw new UserError(
      `${option} cannot be read: ${(error as Error).message}. Single quotes keep the shell off it: ${example}`,
    );
  }
}

export async function parseFilter(text: string): Promise<Document> {
  const filter = await parseValue("--filter", text, `--filter ${FILTER}`);
  if (!isDocument(filter)) throw new UserError(`--filter must be an object, such as ${FILTER}`);
  return filter;
}
