import type { Document } from "mongodb";
import { decrypts } from "../../mongo/server/auto-encryption.js";
import { getMajorityConcern } from "../../mongo/server/job-options.js";
import type { Plan } from "./plan.js";
import { asOptions } from "./rules.js";

/** The options of the `collMod` or the `create` that carries a plan out. */
export function optionsFor({ current, next }: Plan): Document {
  if (current) return asOptions(next);
  // A time series collection takes not even an empty validator.
  return next.options?.timeseries ? next.options : { ...asOptions(next), ...next.options };
}

export const commandFor = (plan: Plan): Document => ({
  [plan.current ? "collMod" : "create"]: plan.reader.collectionName,
  ...optionsFor(plan),
});

/**
 * Queryable Encryption needs two more collections and an index, which `createCollection` makes and the bare command
 * does not. It also knows the fields of a client's `encryptedFieldsMap`.
 */
export const needsCreateCollection = ({ reader, current, next }: Plan): boolean =>
  !current && (next.options?.encryptedFields !== undefined || decrypts(reader.db));

export async function sendCommand(plan: Plan): Promise<void> {
  const { reader } = plan;
  // With no write concern, the server's default applies, which waits for a majority with no limit.
  const majority = getMajorityConcern(reader.db);
  if (needsCreateCollection(plan)) {
    const options = reader.forDriver(optionsFor(plan));
    await reader.db.createCollection(reader.collectionName, { ...options, writeConcern: majority });
    return;
  }
  const command = { ...commandFor(plan), ...(majority.wtimeout && { writeConcern: majority }) };
  const { writeConcernError } = await reader.db.command(reader.forDriver(command));
  if (writeConcernError) throw Object.assign(new Error(writeConcernError.errmsg), { name: "WriteConcernError" });
}
