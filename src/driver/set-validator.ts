import type { Db, Document } from "mongodb";
import { isDocument } from "../bson/type.js";
import { lintAsServerReads } from "../lint/index.js";
import { log } from "../render/log-record.js";
import { convertForServer, locateRefusedPattern } from "../schema/for-server.js";
import { problemLine } from "../schema/schema-error.js";
import { Deadline } from "../server/deadline.js";
import { Reader } from "../server/reader.js";
import { forgetRules } from "../server/rules-cache.js";
import { quietly, type Wrapping } from "./options.js";

async function prepare({ options }: Wrapping, reader: Reader, validator: Document): Promise<Document> {
  const { output, warnings } = await convertForServer(reader, validator, options.schema ?? {});
  const { namespace } = reader;
  const { logger } = options;
  if (!logger) return output;
  quietly(() => {
    const lossy = warnings.map(({ keyword: _keyword, ...warning }) => ({
      rule: "conversion",
      severity: "warning" as const,
      ...warning,
    }));
    for (const finding of [...lossy, ...lintAsServerReads(output)]) {
      const level = finding.severity === "error" ? "error" : "warn";
      log(
        logger,
        level,
        { schemaWarning: { namespace, ...finding } },
        `Validator of ${namespace}, ${problemLine(finding)}`,
      );
    }
  });
  return output;
}

/** Sends `createCollection`'s options, or a `create` or `collMod` command, with a validator that the server takes. */
export async function sendWithValidator<Result>(
  wrapping: Wrapping,
  db: Db,
  collectionName: string,
  holder: Document,
  send: (holder: Document) => Promise<Result>,
): Promise<Result> {
  const reader = () => new Reader(db, collectionName, new Deadline(wrapping.settings.timeoutMS));
  try {
    if (!isDocument(holder.validator)) return await send(holder);
    const validator = await prepare(wrapping, reader(), holder.validator);
    return await send(validator === holder.validator ? holder : { ...holder, validator }).catch(async (error) => {
      await locateRefusedPattern(reader(), validator, error).catch(() => {});
      throw error;
    });
  } finally {
    forgetRules(db, collectionName);
  }
}
