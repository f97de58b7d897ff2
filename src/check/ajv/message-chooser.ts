import type { ErrorObject } from "ajv/dist/core.js";
import type { Document } from "mongodb";
import { isIndex } from "../../mongo/bson/fields.js";
import type { Messages } from "../../schema/error-message.js";
import { loadAjvErrors } from "./load.js";

/** An error as it looks from the schema that holds the messages. */
export type RelativeError = Pick<ErrorObject, "keyword" | "instancePath" | "schemaPath" | "params">;
export type Chooser = (error: RelativeError, inArray: boolean) => string | undefined;

/** ajv-errors looks names up in plain objects, where `toString` would always be found. */
export const safeName = (name: string) => (isIndex(name) ? name : `field ${encodeURIComponent(name.toWellFormed())}`);

/**
 * ajv-errors chooses the message. It is shown one error at a time, because it searches all errors for each schema,
 * and it is given numbers in place of the texts, because it would fill in templates without hiding anything.
 */
export function compileChooser(messages: Messages): Chooser {
  const { Ajv, js, names, addErrorMessages } = loadAjvErrors();
  const texts: string[] = [];
  const numbered = (message: unknown): unknown => {
    if (typeof message === "string") return String(texts.push(message) - 1);
    if (Array.isArray(message)) return message.map(numbered);
    const textsByName = Object.entries(message as Document).map(([name, text]) => [safeName(name), numbered(text)]);
    return Object.fromEntries(textsByName);
  };
  const numberedMessages = Object.entries(messages).map(([keyword, message]) => [keyword, numbered(message)]);
  const errorMessage = Object.fromEntries(numberedMessages);
  const ajv = new Ajv({ meta: false, validateSchema: false, strict: false, allErrors: true, passContext: true });
  ajv.addKeyword({
    keyword: "replay",
    code: ({ gen }) => void gen.assign(names.vErrors, js`[this]`).assign(names.errors, 1),
  });
  addErrorMessages(ajv);
  const validate = ajv.compile({ replay: true, errorMessage });
  return (error, inArray) => {
    validate.call(error, inArray ? [] : {});
    const chosen = validate.errors?.find(({ keyword }) => keyword === "errorMessage");
    return chosen && texts[Number(chosen.message)];
  };
}
