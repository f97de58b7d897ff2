import type { Db, Document } from "mongodb";
import { prepareValidator } from "../schema/prepare-validator.js";
import { forgetRules } from "../server/rules-cache.js";
import type { Wrapping } from "./options.js";

/** Sends `createCollection`'s options, or a `create` or `collMod` command, with a validator that the server takes. */
export async function sendWithValidator<Result>(
  wrapping: Wrapping,
  db: Db,
  collectionName: string,
  holder: Document,
  send: (holder: Document) => Promise<Result>,
): Promise<Result> {
  try {
    if (!holder.validator) return await send(holder);
    const { validator } = await prepareValidator(holder.validator, wrapping.options.schema);
    return await send(validator === holder.validator ? holder : { ...holder, validator });
  } finally {
    forgetRules(db, collectionName);
  }
}
