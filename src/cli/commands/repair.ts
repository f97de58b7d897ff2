import { showUnlessProduction } from "../../messages/privacy/privacy.js";
import { printable } from "../../mongo/bson/literal.js";
import type { CollectionRules } from "../../mongo/server/collection-rules.js";
import { checkTakesValidator } from "../../mongo/server/collections.js";
import { isLostConnection } from "../../mongo/server/server-error.js";
import { parseFilter, parseValue } from "../../tools/files/filter.js";
import { UserError } from "../../tools/files/user-error.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import { JournalReader } from "../../tools/repair/journal.js";
import type { RepairOptions } from "../../tools/repair/options.js";
import { hasInvalidDocument, runRepair } from "../../tools/repair/repair-collection.js";
import { openTarget } from "../../tools/repair/target.js";
import { formatRepair, formatUndo } from "../../tools/repair/text.js";
import { runUndo } from "../../tools/repair/undo.js";
import { explainValidation } from "../../wrapper/proxy.js";
import { type ConnectionFlags, existingRules, readerOf, withCollection } from "../connection.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson, warn, withProgress } from "../terminal.js";
import { validatorIn } from "../validator-file.js";

interface RepairFlags
  extends ConnectionFlags,
    SchemaFlags,
    Pick<
      RepairOptions,
      "guess" | "unset" | "partial" | "plan" | "execute" | "force" | "journal" | "rate" | "values" | "redact"
    > {
  readonly schema?: string;
  readonly set?: string[];
  readonly compute?: string[];
  readonly rename?: string[];
  readonly filter?: string;
  readonly json?: boolean;
}

function parsePairs(option: string, form: string, texts: readonly string[] = []): [string, string][] {
  const pairs = texts.map((text): [string, string] => {
    const [, path, value] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
    if (path === undefined || value === undefined) throw new UserError(`${option} takes ${form}`);
    return [path, value];
  });
  if (new Map(pairs).size < pairs.length) throw new UserError(`${option} is given twice for one path`);
  return pairs;
}

/** The value for each path of an option that takes `PATH=VALUE` in shell syntax. */
async function parsePathValues(option: string, noun: string, example: string, texts?: readonly string[]) {
  const values: [string, unknown][] = [];
  for (const [path, text] of parsePairs(option, `PATH=${noun}, such as 'status=${example}'`, texts))
    values.push([path, await parseValue(`${option} ${path}`, text, `${option} '${path}=${example}'`)]);
  return Object.fromEntries(values);
}

async function parseOptions(flags: RepairFlags): Promise<RepairOptions> {
  const { guess, unset, partial, plan, execute, force, journal, rate, values = showUnlessProduction(), redact } = flags;
  if (execute && journal === undefined)
    throw new UserError("--execute needs --journal FILE, from which undo can put everything back");
  const rename = Object.fromEntries(parsePairs("--rename", "OLD=NEW", flags.rename));
  const filter = flags.filter === undefined ? undefined : await parseFilter(flags.filter);
  return {
    guess,
    set: await parsePathValues("--set", "VALUE", '"text"', flags.set),
    compute: await parsePathValues("--compute", "EXPRESSION", '{$toUpper: "$$value"}', flags.compute),
    partial,
    plan,
    unset,
    rename,
    filter,
    execute,
    force,
    journal,
    rate,
    values,
    redact,
  };
}

const isEnforced = ({ level, action }: CollectionRules) => level === "strict" && action !== "warn";

function explainInterruption(error: unknown): never {
  const isCutOff = isLostConnection(error) || /WriteConcern|ServerSelection/.test((error as Error).name);
  throw isCutOff
    ? new UserError(`stopped: ${(error as Error).message}. Nothing is lost, and the same command goes on from here.`)
    : error;
}

export async function repair(namespace: string, flags: RepairFlags): Promise<number> {
  const options = await parseOptions(flags);
  const proposed = flags.schema === undefined ? undefined : await validatorIn(flags.schema, flags, namespace);
  return withCollection(namespace, flags, async (collection) => {
    await checkTakesValidator(readerOf(collection));
    const stored = await existingRules(collection);
    const validator = proposed ? await proposed.forServer(readerOf(collection)) : stored.validator;
    if (!proposed && Object.keys(validator).length === 0)
      throw new UserError(`${namespace} has no validator; propose one with --schema`);
    const warned = new Set<string>();
    const warnOnce = (text: string) => {
      if (!warned.has(text)) warn(printable(text));
      warned.add(text);
    };
    const result = await withProgress(flags.execute ? "mended" : "invalid so far", (progress) => {
      const onProgress: RepairOptions["onProgress"] = ({ invalid, mended }) =>
        progress.update(flags.execute ? mended : invalid);
      return runRepair(collection, { ...options, validator: proposed && validator, onProgress }, warnOnce);
    }).catch(explainInterruption);

    for (const warning of result.warnings) warnOnce(warning);
    const next = result.executed
      ? `To put them back: mongo-why undo ${flags.journal}`
      : "To write, add --execute --journal FILE";
    if (flags.json) printJson(result);
    else
      print(
        ...formatRepair(namespace, result, paint),
        ...(result.mended > 0 || result.partlyMended ? [printable(next)] : []),
      );
    if ((result.executed ? result.remaining : result.invalid) > 0) return FOUND_FAULTS;
    // A filter leaves documents out, and where the validator is not enforced, others may have written some meanwhile.
    const refusesNewInvalid = !proposed && isEnforced(stored);
    const hasOtherInvalid =
      (options.filter !== undefined || (result.executed && !refusesNewInvalid)) &&
      (await hasInvalidDocument(collection, validator));
    if (hasOtherInvalid) warn("the collection still holds invalid documents, outside the filter or written meanwhile");
    return hasOtherInvalid ? FOUND_FAULTS : ALL_WELL;
  });
}

export async function undo(
  path: string,
  flags: ConnectionFlags & { dryRun?: boolean; force?: boolean; json?: boolean },
): Promise<number> {
  const journal = await JournalReader.open(path);
  await journal.close();
  const { dryRun = false, force } = flags;
  return withCollection(journal.namespace, flags, async (collection) => {
    const target = await openTarget(explainValidation(collection, { values: showUnlessProduction() }), "undo");
    const result = await withProgress(dryRun ? "to restore" : "restored", (progress) =>
      runUndo(target, path, {
        dryRun,
        force,
        onProgress: progress.update,
        onWarning: (text) => warn(printable(text)),
      }),
    ).catch(explainInterruption);

    if (flags.json) printJson(result);
    else print(...formatUndo(journal.namespace, result, { isDryRun: dryRun, isEnforced: isEnforced(target.stored) }));
    return result.skipped > 0 || result.isDamaged ? FOUND_FAULTS : ALL_WELL;
  });
}
