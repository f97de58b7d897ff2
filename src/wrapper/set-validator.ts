import type { Db, Document } from "mongodb";
import { lintAsServerReads } from "../check/lint/index.js";
import { forgetWarningRules } from "../explain/scan/warning-rules.js";
import { log } from "../messages/text/log-record.js";
import { isDocument } from "../mongo/bson/type.js";
import { Deadline } from "../mongo/server/deadline.js";
import { clientOf, isMongooseClient } from "../mongo/server/driver-internals.js";
import { Reader } from "../mongo/server/reader.js";
import { convertForServer, locateRefusedPattern } from "../schema/for-server.js";
import type { Conversion } from "../schema/options.js";
import { problemLine } from "../schema/schema-error.js";
import { withoutLibraries } from "../schema/sources/index.js";
import { warnOnce } from "../util/warn-once.js";
import { quietly, type WrapperOptions, type Wrapping } from "./options.js";

const MOST_IN_WARNING = 5;
const NAMESPACE_EXISTS = 48;

function report({ logger, schema }: WrapperOptions, namespace: string, { output, warnings }: Conversion): void {
  const losses = warnings.map(({ keyword: _keyword, ...warning }) => ({
    rule: "conversion",
    severity: "warning" as const,
    ...warning,
  }));
  const findings = lintAsServerReads(output);
  if (logger) {
    for (const finding of [...losses, ...findings]) {
      const level = finding.severity === "error" ? "error" : "warn";
      log(
        logger,
        level,
        { schemaWarning: { namespace, ...finding } },
        `Validator of ${namespace}, ${problemLine(finding)}`,
      );
    }
    return;
  }
  // With `lossy`, the caller has asked for the losses.
  const lines = [...findings.filter(({ severity }) => severity === "error"), ...(schema?.lossy ? [] : losses)].map(
    problemLine,
  );
  const rest =
    lines.length > MOST_IN_WARNING ? [`… and ${lines.length - MOST_IN_WARNING} more, which convertSchema lists`] : [];
  if (lines.length > 0)
    warnOnce([`the validator of ${namespace}:`, ...lines.slice(0, MOST_IN_WARNING), ...rest].join("\n  "));
}

async function prepare({ options }: Wrapping, reader: Reader, validator: Document): Promise<Document> {
  const conversion = await convertForServer(reader, validator, options.schema ?? {});
  quietly(() => report(options, reader.namespace, conversion));
  return conversion.output;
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
    if (!wrapping.translates) return await send(holder);
    const written = withoutLibraries(holder.validator);
    if (!isDocument(written)) return await send(holder);
    const validator = await prepare(wrapping, reader(), written);
    return await send(validator === holder.validator ? holder : { ...holder, validator }).catch(async (error) => {
      // Mongoose swallows this error, and has usually made the collection already.
      if (error?.code === NAMESPACE_EXISTS && isMongooseClient(clientOf(db)))
        warnOnce(`${reader().namespace} exists, so createCollection has not set its validator; use collMod`);
      await locateRefusedPattern(reader(), validator, error).catch(() => {});
      throw error;
    });
  } finally {
    forgetWarningRules({ db, collectionName });
  }
}
