// The messages that an author has given with Zod's `error`.
import type { Document } from "mongodb";

/** Zod keeps a message that was given as text in a function with no parameters. */
function readMessage({ error }: Document): string | undefined {
  const message: unknown = typeof error === "function" && error.length === 0 ? error() : undefined;
  return typeof message === "string" ? message : undefined;
}

/** From Zod 4.5, a check with no message of its own takes that of its node. */
export function readCheckMessage(check: Document, node: Document): string | undefined {
  const { def, version } = node._zod;
  const isInherited = check.error === undefined && (version.major > 4 || version.minor >= 5);
  return readMessage(isInherited ? def : check);
}

/** Adds the node's own message, which is for a value of another type or outside its list. */
export function withTypeMessage(schema: Document, def: Document): Document {
  const message = readMessage(def);
  const keyword = def.type === "enum" || def.type === "literal" ? "enum" : "bsonType";
  if (message === undefined || schema[keyword] === undefined) return schema;
  return { ...schema, errorMessage: { [keyword]: message, ...schema.errorMessage } };
}

/** What Zod says of a missing field. Its input is known to be `undefined`, so a function can be asked too. */
function readMissingMessage(node: Document, name: string): string | undefined {
  const { error, type, innerType, in: input } = node._zod.def;
  const inner = type === "lazy" ? node._zod.innerType : (innerType ?? input);
  const issue = { code: "invalid_type", expected: type, input: undefined, path: [name], inst: node };
  try {
    const answer = error?.(issue);
    const message: unknown = answer?.message ?? answer;
    if (typeof message === "string") return message;
  } catch {
    // A function that expects a value has no message for a missing one.
  }
  return inner && readMissingMessage(inner, name);
}

/** Adds the fields' messages for their absence to the schema of their object. */
export function withMissingMessages(object: Document, shape: Document): Document {
  const messages = new Map<string, string>();
  for (const name of object.required) {
    const message = readMissingMessage(shape[name], name);
    if (message !== undefined) messages.set(name, message);
  }
  return messages.size === 0 ? object : { ...object, errorMessage: { required: Object.fromEntries(messages) } };
}
