import type { Db, Document } from "mongodb";
import { type LintFinding, lintAsServerReads } from "../../check/lint/index.js";
import { quoted } from "../../mongo/bson/literal.js";
import { asSent } from "../../mongo/bson/typed.js";
import { readCollectionRules } from "../../mongo/server/collection-rules.js";
import { checkTakesValidator, collectionsIn, readerFor } from "../../mongo/server/collections.js";
import { LATEST_ON_PRIMARY } from "../../mongo/server/job-options.js";
import type { Reader } from "../../mongo/server/reader.js";
import { nearestName } from "../../schema/nearest-name.js";
import { holdsEncrypt } from "../../schema/positions.js";
import { markedAsQuery, withoutQueryMark } from "../../schema/validator-form.js";
import { auditCollection } from "../audit/audit-collection.js";
import type { AuditResult } from "../audit/result.js";
import { collationText, dependsOnCollation, isCollation, portableCollation } from "./collation.js";
import { diffRules } from "./diff.js";
import type { ValidatorDiff } from "./diff-result.js";
import { type AppliedRules, areSame, isSameValidator, NO_RULES } from "./rules.js";

/** What a collection is to have. A level or an action that is not given stays as it is. */
export interface Wanted {
  readonly name: string;
  readonly level?: string;
  readonly action?: string;
  /** For a new collection. That of an existing one cannot be changed, and is only compared. */
  readonly collation?: Document;
  /** The validator before any conversion, and after one that asked no server. Where either is stored, nothing is to change. */
  readonly forms: readonly Document[];
  /** The typed validator for this server. */
  forServer(reader: Reader): Promise<Document>;
}

export interface Plan {
  readonly reader: Reader;
  /** Absent where the collection is yet to be created. */
  readonly current: AppliedRules | undefined;
  readonly next: AppliedRules;
  readonly isUnchanged: boolean;
  /** The collation with which the collection is to be created. */
  readonly newCollation?: Document;
  /** How an existing collection's collation differs from the one that is wanted. */
  readonly collationMismatch?: string;
  readonly diff: ValidatorDiff;
  readonly findings: LintFinding[];
  readonly warnings: string[];
  /** The server then takes neither `moderate` nor an action that logs documents. */
  readonly isEncrypted: boolean;
  /** Absent where nothing changes, or no document is to be read. */
  readonly audit?: AuditResult;
}

export type Auditor = typeof auditCollection<Document>;

/** Says before the audit, and in a dry run too, what the server would refuse only at the end. */
function checkSettings({ current, next, isEncrypted }: Plan): void {
  if (isEncrypted && (next.level === "moderate" || next.action !== "error"))
    throw new Error(
      "mongo-why: with encrypted fields, the server takes neither the level moderate nor an action but error",
    );
  if (current && (current.level === "constraint" || next.level === "constraint"))
    throw new Error(
      "mongo-why: apply does not change a collection to or under the level constraint, which locks its validator. To reach it, apply with --level strict, and then run collMod twice: with prepareConstraintValidationLevel: true, and with the level alone",
    );
}

async function nearNameWarnings({ db, collectionName, namespace }: Reader): Promise<string[]> {
  const near = nearestName(collectionName, await collectionsIn(db));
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

/** Compares what a collection has with what it is to have. It reads no document. */
export async function comparePlan(db: Db, wanted: Wanted): Promise<Plan> {
  const reader = readerFor(db, wanted.name);
  await checkTakesValidator(reader);
  const current = await readCollectionRules(reader);
  const { validator, level, action } = current ?? NO_RULES;
  const next = {
    validator: wanted.forms.some((form) => isStoredAs(validator, form))
      ? validator
      : withoutQueryMark(await wanted.forServer(reader)),
    level: wanted.level ?? level,
    action: wanted.action ?? action,
  };
  const isUnchanged = areSame(current, next);
  const warnings = current ? [] : await nearNameWarnings(reader);
  let collationMismatch: string | undefined;
  if (current && !isCollation(current.collation, wanted.collation)) {
    const found = `${reader.namespace} has ${collationText(current.collation)}`;
    if (wanted.collation)
      collationMismatch = `${found}, and its validator is meant for ${collationText(wanted.collation)}`;
    if (collationMismatch) warnings.push(`${collationMismatch}; only a new collection can be given one`);
    else if (dependsOnCollation(next.validator))
      warnings.push(
        `${found}, by which its rules compare text; a collection that is created from these rules alone would not`,
      );
  }
  return {
    reader,
    current,
    next,
    isUnchanged,
    newCollation: !current && wanted.collation ? portableCollation(wanted.collation) : undefined,
    collationMismatch,
    diff: isUnchanged
      ? { verdict: "safe", changes: [] }
      : diffRules(current ?? NO_RULES, { ...next, collation: current?.collation }),
    findings: isUnchanged ? [] : lintAsServerReads(next.validator),
    warnings,
    isEncrypted: Boolean(current?.encryptedPaths.length) || holdsEncrypt(next.validator),
  };
}

/** The same, with an audit of the stored documents under the new validator. */
export async function auditedPlan(db: Db, wanted: Wanted, audit: Auditor = auditCollection): Promise<Plan> {
  const plan = await comparePlan(db, wanted);
  if (plan.isUnchanged) return plan;
  checkSettings(plan);
  const collection = db.collection(wanted.name, LATEST_ON_PRIMARY);
  return { ...plan, audit: await audit(collection, { validator: markedAsQuery(plan.next.validator) }) };
}

/** Why a plan is held back, unless it is forced. */
export function obstacleTo({ next, findings, audit, isEncrypted, collationMismatch }: Plan): string | undefined {
  if (collationMismatch && dependsOnCollation(next.validator))
    return `${collationMismatch}, so it would judge text differently. Make the collection anew, or use --force.`;
  if (findings.some(({ severity }) => severity === "error"))
    return "the validator has lint errors. Mend them, or use --force.";
  const refusesUpdates = next.action !== "warn" && next.level !== "moderate" && next.level !== "off";
  if (!audit?.invalid || !refusesUpdates) return undefined;
  const flags = isEncrypted ? "--force" : "--level moderate, --action warn or --force";
  return `every update that leaves one of these documents invalid would be refused. Mend them, or use ${flags}.`;
}
