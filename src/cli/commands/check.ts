import type { Document } from "mongodb";
import { count } from "../../messages/wording/phrases.js";
import { printable } from "../../mongo/bson/literal.js";
import type { Reader } from "../../mongo/server/reader.js";
import { groupLines, totalsLine } from "../../tools/audit/text.js";
import { portableCollation } from "../../tools/evolve/collation.js";
import { type CheckResult, checkFiles, needsServer } from "../../tools/files/check-files.js";
import { dumpedCollections, isDump, isFolder } from "../../tools/files/documents/dump.js";
import { UserError } from "../../tools/files/user-error.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import { type ConnectionFlags, existingRules, readerOf, withCollection } from "../connection.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson, warn, withProgress } from "../terminal.js";
import { validatorIn } from "../validator-file.js";

interface CheckFlags extends ConnectionFlags, SchemaFlags {
  readonly schema?: string;
  readonly collection?: string;
  readonly examples: number;
  readonly json?: boolean;
}

/** A probe needs no documents, so any name will do. */
const PROBED_NAMESPACE = "test.mongo_why_probe";
const NO_RULE_CHECKED = "only a server can check these rules, which are all query operators; add --uri";

const withReader = <Result>(flags: CheckFlags, work: (reader?: Reader) => Promise<Result>) =>
  flags.uri === undefined
    ? work()
    : withCollection(PROBED_NAMESPACE, flags, (collection) => work(readerOf(collection)));

const collated = (reader: Reader | undefined, collation: Document | undefined) =>
  reader?.under(collation && portableCollation(collation));

async function checked(files: string[], validator: Document, reader: Reader | undefined, { examples }: CheckFlags) {
  const result = await withProgress("documents", (progress) =>
    checkFiles(files, validator, {
      reader,
      examples,
      warn: (text) => warn(printable(text)),
      onProgress: progress.update,
    }),
  );
  for (const { keyword, path, schemaPath } of result.unchecked ?? [])
    warn(printable(`could not check ${keyword} at ${path ?? schemaPath} without a server; add --uri`));
  return result;
}

function resultLines(result: CheckResult, heading = ""): string[] {
  const unchecked = result.unchecked ? `; ${count(result.unchecked.length, "rule")} not checked` : "";
  return [printable(heading) + paint("bold", totalsLine(result) + unchecked), ...groupLines(result.groups, paint)];
}

function report(result: CheckResult, lines: string[], flags: CheckFlags): number {
  if (flags.json) printJson(result);
  else print(...lines);
  return result.invalid > 0 ? FOUND_FAULTS : ALL_WELL;
}

/** Each collection of a mongodump against the validator in its own metadata. */
async function checkDumps(dumps: string[], flags: CheckFlags, reader: Reader | undefined): Promise<number> {
  const found = (await Promise.all(dumps.map(dumpedCollections))).flat();
  const validators = found.flatMap(({ validator }) => validator ?? []);
  if (validators.length === 0)
    throw new UserError("no collection of this dump has a validator; name one file, and a validator with --schema");
  if (!reader && validators.every(needsServer)) throw new UserError(NO_RULE_CHECKED);
  const collections: (CheckResult & { namespace: string })[] = [];
  const lines: string[] = [];
  for (const { namespace, path, validator, collation } of found) {
    const result = validator && (await checked([path], validator, collated(reader, collation), flags));
    if (result) collections.push({ namespace, ...result });
    lines.push(...(result ? resultLines(result, `${namespace}: `) : [printable(`${namespace}: no validator`)]));
  }
  const sum = (name: "total" | "invalid") => collections.reduce((all, result) => all + result[name], 0);
  const groups = collections.flatMap(({ namespace, groups }) => groups.map((group) => ({ namespace, ...group })));
  const summaries = collections.map(({ groups: _groups, ...summary }) => summary);
  return report(
    { total: sum("total"), invalid: sum("invalid"), groups, collections: summaries } as CheckResult,
    lines,
    flags,
  );
}

export async function check(given: string[], flags: CheckFlags): Promise<number> {
  const { schema, collection: namespace } = flags;
  if (given.length === 0 && process.stdin.isTTY) throw new UserError("name the files to check, or pipe documents in");
  const files = given.length > 0 ? given : ["-"];
  if (schema === undefined && namespace === undefined && files.every(isDump))
    return withReader(flags, (reader) => checkDumps(files, flags, reader));
  if ((schema === undefined) === (namespace === undefined))
    throw new UserError("name one validator: --schema FILE or --collection DB.COLLECTION");
  if (schema === "-" && files.includes("-"))
    throw new UserError("standard input cannot hold both the schema and the documents");
  const folder = files.find(isFolder);
  if (folder !== undefined)
    throw new UserError(
      `${folder}: this is a directory; name a file in it, or leave out the validator to check a dump against its own`,
    );

  const against = async (validator: Document, reader?: Reader) => {
    if (!reader && needsServer(validator)) throw new UserError(NO_RULE_CHECKED);
    const result = await checked(files, validator, reader, flags);
    return report(result, resultLines(result), flags);
  };
  if (schema !== undefined) {
    const { validator, collation } = await validatorIn(schema, flags);
    if (Object.keys(validator).length === 0) warn(printable(`${schema} has no rule to check`));
    return withReader(flags, (reader) => against(validator, collated(reader, collation)));
  }
  return withCollection(namespace as string, flags, async (collection) => {
    const { validator } = await existingRules(collection);
    if (Object.keys(validator).length === 0)
      throw new UserError(`${namespace} has no validator; name one with --schema`);
    return against(validator, readerOf(collection));
  });
}
