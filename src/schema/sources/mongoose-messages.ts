import type { Document } from "mongodb";

/** Mongoose's own messages, which say no more than ours. */
const BUILT_IN_MESSAGE = /^(?:Path `\{PATH\}`|`\{VALUE\}` is not a valid enum|Validator failed for path)/;

/**
 * Later releases wrap every `maxlength` message in a function that shortens the value. Given no values to fill in, it
 * returns the text inside. Only Mongoose's formatting of a text lists the values, which tells it from an author's function.
 */
function unwrapped(wrapper: (values: object) => unknown): unknown {
  let isText = false;
  const ownKeys = () => {
    isText = true;
    return [];
  };
  try {
    const text = wrapper(new Proxy({}, { ownKeys }));
    return isText ? text : wrapper;
  } catch {
    return wrapper;
  }
}

/** The message as it was given to Mongoose: a text, or the author's function. */
export function writtenMessage({ type, message }: Document): unknown {
  const isWrapper = type === "maxlength" && typeof message === "function" && /\.formatMessage\(/.test(String(message));
  return isWrapper ? unwrapped(message) : message;
}

/** A custom message, with its placeholders filled in or turned into ours. We have none for a text's length. */
export function messageOf(validator: Document, path: string): string | undefined {
  const message = writtenMessage(validator);
  if (typeof message !== "string" || BUILT_IN_MESSAGE.test(message) || message.includes("{LENGTH}")) return undefined;
  const known = new Map(Object.entries({ ...validator, path }).map(([name, value]) => [name.toUpperCase(), value]));
  return message.replace(/\{([A-Z]+)\}/g, (placeholder, name) => {
    if (name === "VALUE") return `\${0}`;
    return known.has(name) ? String(known.get(name)) : placeholder;
  });
}
