import type { Db, Document } from "mongodb";
import { type LintFinding, lintAsServerReads } from "../../check/lint/index.js";
import { allOf } from "../../messages/wording/phrases.js";
import { quoted } from "../../mongo/bson/literal.js";
import { asSent } from "../../mongo/bson/typed.js";
import { readCollectionRules } from "../../mongo/server/collection-rules.js";
import { checkTakesValidator, createReader, listCollectionNames } from "../../mongo/server/collections.js";
import { hello, MONGODB_8_3 } from "../../mongo/server/hello.js";
import { LATEST_ON_PRIMARY } from "../../mongo/server/job-options.js";
import type { Reader } from "../../mongo/server/reader.js";
import { nearestName } from "../../schema/nearest-name.js";
import { holdsEncrypt } from "../../schema/positions.js";
import { markedAsQuery, withoutQueryMark } from "../../schema/validator-form.js";
import { auditDocuments } from "../audit/audit-collection.js";
import type { AuditResult } from "../audit/result.js";
import { collationText, dependsOnCollation, portableCollation } from "./collation.js";
import { diffRules } from "./diff.js";
import type { ValidatorDiff } from "./diff-result.js";
import { findClashes } from "./option-clashes.js";
import { type AppliedRules, areSame, hasValidator, isSameValidator, NO_RULES } from "./rules.js";
import { checkOtherOptions } from "./stated-options.js";
import { describeOption, findDifferences, portableOptions } from "./stored-options.js";

/** What a collection is to have. A level or an action that is not given stays as it is. */
export interface Wanted {
  readonly name: string;
  readonly level?: string;
  readonly action?: string;
  /** The other options, for a new collection. Those of an existing one are only compared. */
  readonly options?: Document;
  /** The validator before any conversion, and after one that asked no server. Where either is stored, nothing is to change. */
  readonly forms: readonly Document[];
  /** The typed validator for this server. */
  forServer(reader: Reader): Promise<Document>;
}

export interface Plan {
  readonly wanted: Wanted;
  readonly reader: Reader;
  /** Absent where the collection is yet to be created. */
  readonly current: AppliedRules | undefined;
  readonly next: AppliedRules;
  readonly isUnchanged: boolean;
  /** How an existing collection's other options differ from those that are wanted. */
  readonly mismatch?: string;
  /** The collection keeps a level or an action under which no write is refused, and that was not asked for. */
  readonly isUnenforced: boolean;
  /** The rule on which this server would crash. */
  readonly crash?: LintFinding;
  readonly diff: ValidatorDiff;
  readonly findings: LintFinding[];
  readonly warnings: string[];
  /** The server then takes neither `moderate` nor an action that logs documents. */
  readonly isEncrypted: boolean;
  /** Absent where nothing changes, or no document is to be read. */
  readonly audit?: AuditResult;
}

export type Auditor = typeof auditDocuments;

/** Words an option for whoever reads a message: `--level strict` in the command, and `level: "strict"` in the library. */
export type SpellOption = (name: string, value: string | true) => string;

/** Says before the audit, and in a dry run too, what the server would refuse only at the end. */
export function checkSettings({ current, next, isEncrypted }: Plan, spell: SpellOption): void {
  if (isEncrypted && (next.level === "moderate" || next.action !== "error"))
    throw new Error(
      "mongo-why: with encrypted fields, the server takes neither the level moderate nor an action but error",
    );
  if (current && (current.level === "constraint" || next.level === "constraint"))
    throw new Error(
      `mongo-why: apply does not change a collection to or under the level constraint, which locks its validator. To reach it, apply with ${spell("level", "strict")}, and then run collMod twice: with prepareConstraintValidationLevel: true, and with the level alone`,
    );
}

/** Only the server knows its locales, and it judges a read's collation as it does that of a new collection. */
export async function checkCollation({ reader, current, next }: Plan): Promise<void> {
  const collation = next.options?.collation;
  if (current || !collation) return;
  await reader
    .command({ find: reader.collectionName, limit: 1, singleBatch: true, collation })
    .catch((error: Error) => {
      error.message = `mongo-why: a read with the collation for ${reader.namespace} failed: ${error.message}`;
      throw error;
    });
}

async function nearNameWarnings({ db, collectionName, namespace }: Reader): Promise<string[]> {
  // Another process may have just created the collection itself.
  const others = (await listCollectionNames(db)).filter((name) => name !== collectionName);
  const near = nearestName(collectionName, others);
  return near === undefined ? [] : [`${namespace} does not exist, and would be created; did you mean ${quoted(near)}?`];
}

function isStoredAs(stored: Document, form: Document): boolean {
  try {
    return [form, withoutQueryMark(form)].some((one) => isSameValidator(stored, asSent(one)));
  } catch {
    // What is yet to be converted need not be BSON.
    return false;
  }
}

function describeMismatch(namespace: string, stored: Document, wanted: Document): string | undefined {
  const names = findDifferences(stored, wanted);
  if (names.length === 0) return undefined;
  const describe = (options: Document) => allOf(names.map((name) => describeOption(options, name)));
  return `${namespace} has ${describe(stored)}, and its validator is meant for ${describe(wanted)}`;
}

function isLeftUnenforced(next: AppliedRules, wanted: Wanted): boolean {
  if (!hasValidator(next)) return false;
  if (next.level === "off") return wanted.level === undefined;
  return next.action === "warn" && wanted.action === undefined;
}

/** Compares what a collection has with what it is to have. It reads no document. */
export async function comparePlan(db: Db, wanted: Wanted): Promise<Plan> {
  const reader = createReader(db, wanted.name);
  const stored = await readCollectionRules(reader);
  const { validator, level, action } = stored ?? NO_RULES;
  const current = stored && { validator, level, action, options: portableOptions(stored, wanted.name) };
  const stated = { ...wanted.options };
  checkOtherOptions(stated, current?.options);
  if (stated.collation) stated.collation = portableCollation(stated.collation);
  const next = {
    validator: wanted.forms.some((form) => isStoredAs(validator, form))
      ? validator
      : withoutQueryMark(await wanted.forServer(reader)),
    level: wanted.level ?? level,
    action: wanted.action ?? action,
    options: current?.options ?? stated,
  };
  const isUnchanged = areSame(current, next);
  if (!isUnchanged) await checkTakesValidator(reader);
  if (next.options.timeseries && !areSame(next, NO_RULES))
    throw new Error(`mongo-why: ${reader.namespace} is to be a time series collection, which cannot have a validator`);
  const [clash] = current ? [] : findClashes({ ...stated, validationLevel: next.level, validationAction: next.action });
  if (clash) throw new TypeError(`mongo-why: ${clash.message}`);
  const warnings = current ? [] : await nearNameWarnings(reader);
  if (stored?.collation && !stated.collation && dependsOnCollation(next.validator))
    warnings.push(
      `${reader.namespace} has ${collationText(stored.collation)}, by which its rules compare text; a collection that is created from these rules alone would not`,
    );
  const findings = isUnchanged ? [] : lintAsServerReads(next.validator);
  return {
    wanted,
    reader,
    current,
    next,
    isUnchanged,
    mismatch: current && describeMismatch(reader.namespace, current.options, stated),
    isUnenforced: isLeftUnenforced(next, wanted),
    crash: next.level === "off" ? undefined : await findCrash(reader, findings),
    diff: isUnchanged ? { verdict: "safe", changes: [] } : diffRules(current ?? NO_RULES, next),
    findings,
    warnings,
    isEncrypted: next.options.encryptedFields !== undefined || holdsEncrypt(next.validator),
  };
}

/** Counts the stored documents that are invalid under the new validator. */
export const auditPlan = ({ reader, next }: Plan, audit: Auditor = auditDocuments): Promise<AuditResult> =>
  audit(reader.db.collection(reader.collectionName, LATEST_ON_PRIMARY), { validator: markedAsQuery(next.validator) });

/** Whether the server would refuse updates to stored documents that it takes today. A safe change refuses nothing new. */
export function blocksUpdates({ next, diff, audit }: Plan): boolean {
  if (diff.verdict === "safe" || !audit?.invalid) return false;
  return next.action !== "warn" && next.level !== "moderate" && next.level !== "off";
}

/** Says why a plan is held back, if it is. */
export function describeObstacle(plan: Plan, options: { force?: boolean; spell: SpellOption }): string | undefined {
  const { crash, mismatch, findings, isEncrypted } = plan;
  const { spell } = options;
  const force = spell("force", true);
  if (crash)
    return `this server can crash when a write breaks the rule at ${crash.schemaPath}. Take the conversion out of it; ${force} does not help.`;
  if (options.force) return undefined;
  if (mismatch)
    return `${mismatch}. Only a new collection is given such options: make the two agree, or use ${force} to set the validator alone.`;
  if (findings.some(({ severity }) => severity === "error"))
    return `the validator has lint errors. Mend them, or use ${force}.`;
  if (!blocksUpdates(plan)) return undefined;
  const remedies = isEncrypted ? force : `${spell("level", "moderate")}, ${spell("action", "warn")} or ${force}`;
  return `every update that leaves one of these documents invalid would be refused. Mend them, or use ${remedies}.`;
}

/** Says that a collection's rules refuse nothing, and how to change that. */
export function describeUnenforced({ reader, next }: Plan, spell: SpellOption): string {
  const settings = [
    { name: "level", lax: "off", enforcing: "strict", found: next.level },
    { name: "action", lax: "warn", enforcing: "error", found: next.action },
  ].filter(({ lax, found }) => found === lax);
  const causes = allOf(settings.map(({ name, lax }) => `its ${name} is ${lax}`));
  const remedies = allOf(settings.map(({ name, enforcing }) => spell(name, enforcing)));
  return `The rules of ${reader.namespace} are not enforced, as ${causes}. To enforce them, apply with ${remedies}.`;
}

/** Of MongoDB 8.3, the last release that is known to crash. */
const LAST_CRASHING_PATCH = 7;

/** The finding for a rule under which this server would end its process when a write breaks it. */
async function findCrash(reader: Reader, findings: readonly LintFinding[]): Promise<LintFinding | undefined> {
  const finding = findings.find(({ rule, schemaPath }) => rule === "crashes-server" && schemaPath.endsWith("$expr"));
  if (!finding || (await hello(reader)).wireVersion !== MONGODB_8_3) return undefined;
  // The Stable API refuses `buildInfo`. The release may then be one that crashes.
  const build = await reader.command({ buildInfo: 1 }).catch(() => undefined);
  return Number(build?.versionArray[2]) > LAST_CRASHING_PATCH ? undefined : finding;
}
