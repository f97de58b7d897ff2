import type { Document } from "mongodb";
import { isDocument } from "../bson/type.js";
import { reviveWrappers } from "../syntax/wrappers.js";
import { UserError } from "./user-error.js";

/** A value from the command line, in Extended JSON or shell syntax. */
export async function parseValue(option: string, text: string): Promise<unknown> {
  const { parseShellSyntax } = await import("../syntax/shell.js");
  try {
    return reviveWrappers(parseShellSyntax(text));
  } catch (error) {
    throw new UserError(`${option} cannot be read: ${(error as Error).message}`);
  }
}

export async function parseFilter(text: string): Promise<Document> {
  const filter = await parseValue("--filter", text);
  if (!isDocument(filter)) throw new UserError(`--filter must be an object, such as '{ status: "open" }'`);
  return filter;
}
