import type { Document } from "mongodb";
import { isDocument } from "../bson/type.js";
import { reviveWrappers } from "../syntax/wrappers.js";
import { UserError } from "./user-error.js";

/** A query from the command line, in Extended JSON or shell syntax. */
export async function parseFilter(text: string): Promise<Document> {
  const { parseShellSyntax } = await import("../syntax/shell.js");
  let filter: unknown;
  try {
    filter = reviveWrappers(parseShellSyntax(text));
  } catch (error) {
    throw new UserError(`--filter cannot be read: ${(error as Error).message}`);
  }
  if (!isDocument(filter)) throw new UserError(`--filter must be an object, such as '{ status: "open" }'`);
  return filter;
}
