import type { Document } from "mongodb";
import { inSchema } from "../mongo/bson/fields.js";
import { isDocument } from "../mongo/bson/type.js";
import { isMessages, type Messages } from "./error-message.js";
import { mapChildren } from "./positions.js";

// Stored data, described in docs/stored-formats.md: every later release has to read this format.

const MARK = "mongo-why/messages/";
const VERSION_1 = `${MARK}1 `;

/** Custom messages, by the schema path of the schema that holds them. */
export type MessagesByPlace = Map<string, Messages>;

/** A copy of a translated schema that shares no schema with it, with each `errorMessage` moved into `messages`. */
export function extractMessages(schema: Document, schemaPath: string, messages: MessagesByPlace): Document {
  const { errorMessage, ...rest } = schema;
  if (errorMessage) messages.set(schemaPath, errorMessage);
  return mapChildren(rest, (child, steps) => extractMessages(child, inSchema(schemaPath, ...steps), messages));
}

/** A validator's `$comment` with the messages on its last line, in place of any that it held. */
export function commentWith(comment: unknown, messages: MessagesByPlace): unknown {
  const line = VERSION_1 + JSON.stringify(Object.fromEntries(messages));
  const isOurs = (part: unknown) => typeof part === "string" && part.startsWith(MARK);
  if (comment === undefined) return line;
  if (typeof comment === "string") return [...comment.split("\n").filter((part) => !isOurs(part)), line].join("\n");
  const isPair = Array.isArray(comment) && comment.length === 2 && isOurs(comment[1]);
  return [isPair ? comment[0] : comment, line];
}

/** The messages that a validator holds. Any that are damaged, or of a later format, are passed over. */
export function readMessages(validator: Document): MessagesByPlace {
  const lines = [validator.$comment].flat().flatMap((part) => (typeof part === "string" ? part.split("\n") : []));
  const line = lines.findLast((text) => text.startsWith(VERSION_1));
  try {
    const stored: unknown = line && JSON.parse(line.slice(VERSION_1.length));
    return new Map(Object.entries(isDocument(stored) ? stored : {}).filter(([, messages]) => isMessages(messages)));
  } catch {
    return new Map();
  }
}

/** What the author wrote in a `$comment`, without the line of messages. */
export function ownComment(comment: unknown): string | undefined {
  if (typeof comment !== "string") return undefined;
  const otherLines = comment.split("\n").filter((line) => !line.startsWith(MARK));
  return otherLines.join("\n") || undefined;
}
