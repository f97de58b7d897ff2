import type { Document } from "mongodb";
import { getField } from "../mongo/bson/fields.js";
import { isDocument } from "../mongo/bson/type.js";
import { conjoin } from "./conjoin.js";
import type { Site, TranslatedPart } from "./translators/translator.js";

/** The operand of `errorMessage`, as ajv-errors defines it. `_` is the message for any other error. */
export type Messages = Record<string, string | string[] | Record<string, string>>;

const BY_NAME = ["properties", "required", "dependencies", "dependentRequired"];
const ABOUT_CHILDREN = ["properties", "items"];

export function isMessages(value: unknown): value is Messages {
  const isText = (text: unknown) => typeof text === "string";
  const fits = ([keyword, message]: [string, unknown]) => {
    if (isText(message)) return !ABOUT_CHILDREN.includes(keyword);
    if (Array.isArray(message)) return keyword === "items" && message.every(isText);
    return BY_NAME.includes(keyword) && isDocument(message) && Object.values(message).every(isText);
  };
  return isDocument(value) && Object.entries(value).every(fits);
}

function messagesOf(site: Site): Messages {
  const given: unknown = site.schema.errorMessage ?? {};
  const messages = typeof given === "string" ? { _: given } : given;
  if (isMessages(messages)) return messages;
  site.refuse(
    "errorMessage",
    "does not have a form that ajv-errors takes",
    'write a string, or one for each keyword: { minimum: "…" }',
  );
  return {};
}

/** These never fail by themselves, or only shape another keyword. */
const SILENT = new Set([
  ...ABOUT_CHILDREN,
  "patternProperties",
  "allOf",
  "title",
  "description",
  "errorMessage",
  "exclusiveMinimum",
  "exclusiveMaximum",
]);

/** Joins a schema's translated parts. A message for a written keyword moves to the stored keywords that stand for it. */
export function conjoinWithMessages(site: Site, parts: readonly TranslatedPart[]): Document {
  const messages = messagesOf(site);
  const unused = { ...messages };
  const schemas = parts.map((part) => {
    const [written, schema] = Array.isArray(part) ? part : [undefined, part];
    const moved = Object.keys(schema)
      .filter((stored) => !SILENT.has(stored) && stored !== "$ref")
      .flatMap((stored) => {
        const source = [written, stored].find(
          (name) => name !== undefined && !ABOUT_CHILDREN.includes(name) && getField(messages, name),
        );
        if (source === undefined) return [];
        delete unused[source];
        return [[stored, messages[source]]];
      });
    return moved.length === 0
      ? schema
      : { ...schema, errorMessage: { ...Object.fromEntries(moved), ...schema.errorMessage } };
  });
  const whole = conjoin(schemas);
  const { type, ...others } = unused;
  const rest = type === undefined ? others : { bsonType: type, ...others };
  return Object.keys(rest).length === 0 ? whole : { ...whole, errorMessage: { ...rest, ...whole.errorMessage } };
}
