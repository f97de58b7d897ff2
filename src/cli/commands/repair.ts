import { checkTakesValidator, createReader } from "../../mongo/server/collections.js";
import { summedResults } from "../../tools/audit/result.js";
import { UserError } from "../../tools/files/user-error.js";
import { formatDraft } from "../../tools/fixes-file/draft.js";
import { buildOptions, checkRules } from "../../tools/fixes-file/rules.js";
import {
  formatCollectionCauses,
  formatCollectionTable,
  formatSummary,
  type Sums,
} from "../../tools/repair/brief-text.js";
import { formatRepair } from "../../tools/repair/text.js";
import { splitNamespace, withDatabase } from "../connection.js";
import {
  type Choice,
  chooseCollections,
  chooseOneCollection,
  describeOthers,
  readProposed,
} from "../each-collection.js";
import { checkDraftPath, checkSections, listRules, readSections, writeDraft } from "../repair/fixes.js";
import { checkFitsDatabase, parseFlagRules, parseSharedOptions, type RepairFlags } from "../repair/flags.js";
import { formatNextSteps } from "../repair/next-steps.js";
import { type Repaired, repairEach } from "../repair/run.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson, warn } from "../terminal.js";
import { checkNoneLeftOut } from "../validator-file.js";

function sumResults(database: string, repaired: readonly Repaired[]): Sums {
  const results = repaired.map(({ name, result }) => ({ namespace: `${database}.${name}`, ...result }));
  const sum = (field: "mended" | "remaining" | "partlyMended") =>
    results.reduce((all, result) => all + (result[field] ?? 0), 0);
  const sums: Sums = {
    ...summedResults(results),
    mended: sum("mended"),
    remaining: sum("remaining"),
    executed: results.some(({ executed }) => executed),
  };
  if (results.some(({ partlyMended }) => partlyMended !== undefined)) sums.partlyMended = sum("partlyMended");
  return sums;
}

function formatDatabase(database: string, sums: Sums, repaired: readonly Repaired[], choice: Choice): string[] {
  return [
    ...formatSummary(database, sums, paint),
    ...formatCollectionTable(repaired),
    ...describeOthers(choice),
    ...repaired.flatMap((one) => formatCollectionCauses(one, paint)),
  ];
}

function printResults(namespace: string, repaired: readonly Repaired[], choice: Choice, flags: RepairFlags): void {
  const single = splitNamespace(namespace)[1] === undefined ? undefined : repaired[0]?.result;
  const sums = single ?? sumResults(namespace, repaired);
  if (flags.json) {
    printJson(single ?? { ...sums, withoutRules: choice.withoutRules, missing: choice.missing });
    return;
  }
  const lines = single
    ? formatRepair(namespace, single, paint, flags.fixes === undefined)
    : formatDatabase(namespace, sums, repaired, choice);
  const isAllValid = repaired.every(({ isValid }) => isValid);
  const nextSteps = formatNextSteps(namespace, sums, flags, isAllValid);
  print(...lines, ...(nextSteps.length > 0 ? ["", ...nextSteps] : []));
}

export async function repair(namespace: string, flags: RepairFlags): Promise<number> {
  const [database, name] = splitNamespace(namespace);
  if (!database) throw new UserError(`name DB or DB.COLLECTION, such as shop or shop.orders, not "${namespace}"`);
  const isWholeDatabase = name === undefined;
  if (isWholeDatabase) checkFitsDatabase(database, flags);
  const shared = await parseSharedOptions(flags);
  const flagRules = await parseFlagRules(flags);
  const sections = await readSections(flags.fixes);
  const listAllRules = (collection: string) => [...flagRules, ...listRules(sections, collection)];
  if (!isWholeDatabase) checkRules(listAllRules(name));
  await checkDraftPath(flags);
  const { schema } = flags;
  const leftOut: string[] = [];
  const proposed = schema === undefined ? undefined : await readProposed(database, name, schema, flags, leftOut);

  return withDatabase(database, flags, async (db) => {
    const choice = isWholeDatabase
      ? await chooseCollections(db, proposed)
      : await chooseOneCollection(db, name, proposed);
    if (!isWholeDatabase && proposed) await checkTakesValidator(createReader(db, name));
    await checkSections(db, sections, choice);
    if (!isWholeDatabase && sections.length > 0 && !sections.some(({ collection }) => collection === name))
      warn(`--fixes has nothing for ${name}`);
    const repaired = await repairEach({
      db,
      chosen: choice.chosen,
      isWholeDatabase,
      findsChoices: flags.draft !== undefined,
      shared,
      getFixes: (collection) => buildOptions(listAllRules(collection)),
    });

    if (flags.draft !== undefined) await writeDraft(flags.draft, formatDraft(repaired));
    printResults(namespace, repaired, choice, flags);
    if (repaired.some(({ isValid }) => !isValid)) return FOUND_FAULTS;
    if (isWholeDatabase) checkNoneLeftOut(leftOut);
    if (shared.filter === undefined && repaired.every(({ result }) => result.total === 0))
      throw new UserError(`${namespace} has no documents under a validator, so nothing was checked`);
    return ALL_WELL;
  });
}
