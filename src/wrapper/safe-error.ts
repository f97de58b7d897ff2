import type { Document } from "mongodb";
import { HIDDEN } from "../messages/privacy/privacy.js";
import { SERVER_TEXT } from "../messages/text/text.js";
import { addedText } from "./error-text.js";

/** The fields of a driver's error that hold nothing of a document. */
export const SAFE_FIELDS: ReadonlySet<string> = new Set(
  "name ok code codeName errorLabels index keyPattern address connectionGeneration status statusCode".split(" "),
);

/** Mongoose puts documents in these after the driver has thrown. */
const LATER_FIELDS = ["insertedDocs", "results", "mongoose"];

/** These errors say what the client met. All others can pass on a server's text, which may quote documents. */
const CLIENT_SIDE_ERRORS =
  /^Mongo(?:oseError|(?:ose)?ServerSelection|Network|Pool|WaitQueue|Topology|NotConnected|ClientClosed|ExpiredSession|Transaction|Cursor|OperationTimeout|Parse|API|InvalidArgument|Compatibility|MissingCredentials)/;

const CAUSED_BY = " :: caused by :: ";
const DUPLICATE_KEY = /^E11000 duplicate key error(?: collection: \S+ index: \S+)?/;
/** Plain words, up to the first thing that may begin a value: a quote, a bracket, a colon or a digit. */
const PLAIN_WORDS = /^(?:[A-Za-z$_ ,./-]|(?<=[a-z])'(?=[st] ))*/;

/** The server's text, up to the first place where it may quote a value. */
function cutAtFirstValue(text: string): string {
  let kept = "";
  for (const part of text.split(CAUSED_BY)) {
    const duplicate = DUPLICATE_KEY.exec(part)?.[0];
    if (duplicate) return `${kept}${duplicate} dup key: ${HIDDEN}`;
    const words = PLAIN_WORDS.exec(part)?.[0] ?? "";
    if (words === part) {
      kept += part + CAUSED_BY;
      continue;
    }
    if (part[words.length] === ":") return `${kept}${words}: ${HIDDEN}`;
    // An unquoted value may have begun before the character that ends the words, so the last word goes too.
    return kept + words.replace(/\S*$/, "") + HIDDEN;
  }
  return text;
}

/** The message of a driver's error, with as much of the server's text as quotes no document. */
export function safeMessage(error: Error): string {
  const { name, message } = error;
  if (CLIENT_SIDE_ERRORS.test(name)) return message;
  const ours = addedText(error);
  const theirs = message.slice(0, message.length - ours.length);
  const kept = cutAtFirstValue(theirs);
  // mongos puts these words last, behind text that has to be cut.
  const isCutAway = theirs.includes(SERVER_TEXT) && !(kept + ours).includes(SERVER_TEXT);
  return (isCutAway ? `${kept} ${SERVER_TEXT}` : kept) + ours;
}

/** The stack under another message. Where the old one cannot be found in it, only its frames are kept. */
export function replaceMessageInStack({ name, message, stack }: Error, safe: string): string | undefined {
  if (typeof stack !== "string") return undefined;
  if (message !== "" && stack.includes(message)) return stack.replace(message, () => safe);
  return `${name}: ${safe}${/(?:\n {4}at .*)*$/.exec(stack)?.[0] ?? ""}`;
}

/** Leaves only the safe fields enumerable, and takes values out of the server's text. Every field can still be read. */
export function scrubError(error: Error): void {
  for (const name of LATER_FIELDS.filter((later) => !(later in error)))
    Object.defineProperty(error, name, { value: undefined, writable: true, configurable: true });
  for (const name of Object.keys(error))
    if (!SAFE_FIELDS.has(name)) Object.defineProperty(error, name, { enumerable: false });
  const safe = safeMessage(error);
  if (safe !== error.message)
    Object.assign(error as Document, { stack: replaceMessageInStack(error, safe), message: safe });
}
