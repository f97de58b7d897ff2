import { BSON, type Collection, type Document } from "mongodb";
import { equalityKey } from "../../bson/equality.js";
import { printable } from "../../bson/literal.js";
import { type RuleChange, ruleChanges } from "../../evolve/rule-changes.js";
import { UserError } from "../../files/user-error.js";
import type { LoadedValidator, SchemaFlags } from "../../files/validators/load.js";
import type { AuditResult } from "../../issues/audit-result.js";
import { type LintFinding, lintValidator } from "../../lint/index.js";
import { groupLines, mendableLines, totalsLine } from "../../render/audit-text.js";
import { holdsEncrypt } from "../../schema/positions.js";
import { type CollectionRules, readCollectionRules } from "../../server/collection-rules.js";
import { dbOf } from "../../server/driver-internals.js";
import { changeLines } from "../change-text.js";
import { type ConnectionFlags, checkTakesValidator, readerOf, withCollection } from "../connection.js";
import { checkNotOverwritten, checkWritable, writeOutput } from "../output-file.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson, warn } from "../terminal.js";
import { validatorIn } from "../validator-file.js";
import { auditWithProgress } from "./audit.js";

interface ApplyFlags extends ConnectionFlags, SchemaFlags {
  readonly schema: string;
  readonly level?: string;
  readonly action?: string;
  readonly backup?: string;
  readonly dryRun?: boolean;
  readonly force?: boolean;
  readonly json?: boolean;
}

type Rules = Pick<CollectionRules, "validator" | "level" | "action">;

interface Plan {
  readonly current: Rules | undefined;
  readonly next: Rules;
  readonly changes: RuleChange[];
  readonly findings: LintFinding[];
  /** The server then takes neither `moderate` nor an action that logs documents. */
  readonly isEncrypted: boolean;
  /** Absent where nothing changes. */
  readonly audit?: AuditResult;
}

const NO_RULES: Rules = { validator: {}, level: "strict", action: "error" };

/** The options of `create` and `collMod`. As canonical Extended JSON, they are also the format of a backup. */
const asOptions = ({ validator, level, action }: Rules): Document => ({
  validator,
  validationLevel: level,
  validationAction: action,
});

/** Says before the audit, and in a dry run too, what the server would refuse only at the end. */
function checkSettings(current: Rules | undefined, next: Rules, isEncrypted: boolean): void {
  if (isEncrypted && (next.level === "moderate" || next.action !== "error"))
    throw new UserError("with encrypted fields, the server takes neither the level moderate nor an action but error");
  if (current && (current.level === "constraint" || next.level === "constraint"))
    throw new UserError(
      "apply does not change a collection to or under the level constraint, which locks its validator. To reach it, apply with --level strict, and then run collMod twice: with prepareConstraintValidationLevel: true, and with the level alone",
    );
}

async function planFor(collection: Collection, file: LoadedValidator, flags: ApplyFlags): Promise<Plan> {
  const current = await readCollectionRules(readerOf(collection));
  const { validator, level, action } = current ?? NO_RULES;
  const next = {
    validator: await file.forServer(readerOf(collection)),
    level: flags.level ?? file.level ?? level,
    action: flags.action ?? file.action ?? action,
  };
  const changes = ruleChanges(validator, next.validator);
  const isEncrypted = Boolean(current?.encryptedPaths.length) || holdsEncrypt(next.validator);
  if (current && changes.length === 0 && equalityKey(asOptions(current)) === equalityKey(asOptions(next)))
    return { current, next, changes, isEncrypted, findings: [] };
  checkSettings(current, next, isEncrypted);
  const audit = await auditWithProgress(collection, { validator: next.validator });
  return { current, next, changes, isEncrypted, findings: lintValidator(next.validator), audit };
}

function obstacleTo({ next, findings, audit, isEncrypted }: Plan): string | undefined {
  if (findings.some(({ severity }) => severity === "error"))
    return "the validator has lint errors. Mend them, or use --force.";
  const refusesUpdates = next.action !== "warn" && next.level !== "moderate" && next.level !== "off";
  if (!audit?.invalid || !refusesUpdates) return undefined;
  const flags = isEncrypted ? "--force" : "--level moderate, --action warn or --force";
  return `every update that leaves one of these documents invalid would be refused. Mend them, or use ${flags}.`;
}

function planLines(namespace: string, { current, next, changes, audit }: Plan): string[] {
  const setting = (name: "level" | "action") =>
    `${name} ${current && current[name] !== next[name] ? `${current[name]} → ` : ""}${next[name]}`;
  const heading = printable(`${namespace}${current ? "" : " (new)"}: ${setting("level")}, ${setting("action")}`);
  const rules = changes.length > 0 ? changeLines(changes, paint) : ["  no rule changes"];
  const stored =
    audit && current
      ? [
          paint("bold", `Under the new validator: ${totalsLine(audit)}`),
          ...groupLines(audit.groups, paint),
          ...mendableLines(audit),
        ]
      : [];
  return [paint("bold", heading), ...rules, ...stored];
}

export async function apply(namespace: string, flags: ApplyFlags): Promise<number> {
  const file = await validatorIn(flags.schema, flags, namespace);
  if (flags.backup !== undefined) await checkWritable(flags.backup);
  if (file.otherOptions?.length)
    warn(
      printable(`only the validator, its level and its action are applied, and not ${file.otherOptions.join(", ")}`),
    );
  return withCollection(namespace, flags, async (collection) => {
    await checkTakesValidator(collection);
    const plan = await planFor(collection, file, flags);
    const { current, next, changes, findings, audit } = plan;
    const obstacle = flags.force ? undefined : obstacleTo(plan);
    const outcome = !audit ? "unchanged" : obstacle ? "refused" : flags.dryRun ? "dry-run" : "applied";
    for (const { schemaPath, message } of findings) warn(printable(`${schemaPath}: ${message}`));
    if (!flags.json && audit) print(...planLines(namespace, plan));

    if (flags.backup !== undefined && outcome !== "refused") {
      const backup = BSON.EJSON.stringify(asOptions(current ?? NO_RULES), undefined, 2, { relaxed: false });
      if (flags.dryRun) await checkNotOverwritten(flags.backup, `${backup}\n`);
      else await writeOutput(flags.backup, `${backup}\n`, { keepExisting: true });
    }
    if (outcome === "applied")
      await dbOf(collection).command({
        [current ? "collMod" : "create"]: collection.collectionName,
        ...asOptions(next),
      });

    const closingLines = {
      unchanged: `${namespace} already has this validator, so it is unchanged.`,
      refused: `Not applied: ${obstacle}`,
      "dry-run": "Dry run: nothing was changed.",
      applied: `Applied.${flags.backup === undefined ? "" : ` The old validator is in ${flags.backup}.`}`,
    };
    if (flags.json)
      printJson({ namespace, outcome, level: next.level, action: next.action, changes, findings, ...audit });
    else print(paint(obstacle ? "red" : "green", closingLines[outcome]));
    if (flags.json && obstacle) warn(closingLines.refused);
    return obstacle ? FOUND_FAULTS : ALL_WELL;
  });
}
