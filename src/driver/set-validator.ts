import type { Db, Document } from "mongodb";
import { isDocument } from "../bson/type.js";
import { lintValidator } from "../lint/index.js";
import { ValidatorConversion } from "../schema/conversion.js";
import { problemLine } from "../schema/schema-error.js";
import { forgetRules } from "../server/rules-cache.js";
import { quietly, type Wrapping } from "./options.js";

async function prepare({ options }: Wrapping, namespace: string, validator: Document): Promise<Document> {
  const { output, warnings } = await new ValidatorConversion(validator, options.schema ?? {}, true).withFiles();
  const { logger } = options;
  if (!logger) return output;
  quietly(() => {
    const lossy = warnings.map(({ keyword: _keyword, ...warning }) => ({
      rule: "conversion",
      severity: "warning" as const,
      ...warning,
    }));
    for (const finding of [...lossy, ...lintValidator(output)]) {
      const level = finding.severity === "error" ? "error" : "warn";
      logger[level]({ schemaWarning: { namespace, ...finding } }, `Validator of ${namespace}, ${problemLine(finding)}`);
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
  try {
    if (!isDocument(holder.validator)) return await send(holder);
    const validator = await prepare(wrapping, `${db.databaseName}.${collectionName}`, holder.validator);
    return await send(validator === holder.validator ? holder : { ...holder, validator });
  } finally {
    forgetRules(db, collectionName);
  }
}
