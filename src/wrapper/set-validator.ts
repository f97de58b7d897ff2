import type { Db, Document } from "mongodb";
import { lintAsServerReads } from "../check/lint/index.js";
import { forgetWarningRules } from "../explain/scan/warning-rules.js";
import { log } from "../messages/text/log-record.js";
import { isDocument } from "../mongo/bson/type.js";
import { Deadline } from "../mongo/server/deadline.js";
import { getClient, isMongooseClient } from "../mongo/server/driver-internals.js";
import { Reader } from "../mongo/server/reader.js";
import { convertForServer, locateRefusedPattern } from "../schema/for-server.js";
import type { Conversion } from "../schema/options.js";
import { problemLine } from "../schema/schema-error.js";
import { withoutLibraries } from "../schema/sources/index.js";
import { warnOnce } from "../util/warn-once.js";
import { ignoreErrors, type WrapperOptions, type Wrapping } from "./options.js";

const MOST_IN_WARNING = 5;
const NAMESPACE_EXISTS = 48;

/** Tells the logger all that lint finds and that the translation loses. Without one, the worst goes into a warning. */
function reportProblems({ logger, schema }: WrapperOptions, namespace: string, { output, warnings }: Conversion): void {
  const findings = lintAsServerReads(output);
  const asLoss = { rule: "conversion", severity: "warning" };
  const losses = warnings.map(({ keyword: _keyword, ...warning }) => ({ ...asLoss, ...warning }));
  if (logger) {
    for (const problem of [...losses, ...findings]) {
      const level = problem.severity === "error" ? "error" : "warn";
      const record = { schemaWarning: { namespace, ...problem } };
      log(logger, level, record, `Validator of ${namespace}, ${problemLine(problem)}`);
    }
    return;
  }

  const lines = findings.filter(({ severity }) => severity === "error").map(problemLine);
  // With `lossy`, the caller has asked for the losses.
  if (!schema?.lossy) for (const loss of losses) lines.push(problemLine(loss));
  if (lines.length === 0) return;
  const shown = lines.slice(0, MOST_IN_WARNING);
  if (lines.length > shown.length) shown.push(`… and ${lines.length - shown.length} more, which convertSchema lists`);
  warnOnce([`the validator of ${namespace}:`, ...shown].join("\n  "));
}

async function translate({ options }: Wrapping, reader: Reader, validator: Document): Promise<Document> {
  const conversion = await convertForServer(reader, validator, options.schema ?? {});
  ignoreErrors(() => reportProblems(options, reader.namespace, conversion));
  return conversion.output;
}

/** Sends `createCollection`'s options, or a `create` or `collMod` command, with a validator that the server takes. */
export async function sendWithValidator<Result>(
  wrapping: Wrapping,
  db: Db,
  collectionName: string,
  command: Document,
  send: (command: Document) => Promise<Result>,
): Promise<Result> {
  const createReader = () => new Reader(db, collectionName, new Deadline(wrapping.settings.timeoutMS));
  try {
    if (!wrapping.translates) return await send(command);
    const written = withoutLibraries(command.validator);
    if (!isDocument(written)) return await send(command);
    const validator = await translate(wrapping, createReader(), written);
    return await send(validator === command.validator ? command : { ...command, validator }).catch(async (error) => {
      // Mongoose swallows this error, and has usually made the collection already.
      if (error?.code === NAMESPACE_EXISTS && isMongooseClient(getClient(db)))
        warnOnce(`${createReader().namespace} exists, so createCollection has not set its validator; use collMod`);
      await locateRefusedPattern(createReader(), validator, error).catch(() => {});
      throw error;
    });
  } finally {
    forgetWarningRules({ db, collectionName });
  }
}
