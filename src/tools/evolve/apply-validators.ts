import type { Db, Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { asSent } from "../../mongo/bson/typed.js";
import { checkChoices } from "../../mongo/server/collection-rules.js";
import type { AnyDb, MongooseConnection } from "../../mongo/server/handles.js";
import { convertForServer } from "../../schema/for-server.js";
import { rejectBadOptions, type SchemaOptions } from "../../schema/options.js";
import { problemLine } from "../../schema/schema-error.js";
import { asCollectionOptions, asValidator } from "../../schema/validator-form.js";
import { warnOnce } from "../../util/warn-once.js";
import { unwrap } from "../../wrapper/proxy.js";
import { applyPlans, auditAgain, checkStillCurrent, describeLateInvalid, outcomesOf, summaryOf } from "./apply.js";
import type { ApplyPlan } from "./apply-result.js";
import { auditedPlan, describeUnenforced, obstacleTo, type Plan, type Wanted } from "./plan.js";
import { lacksValidator, readOtherOptions } from "./stated-options.js";

/** Options of `applyValidators`. */
export interface ApplyOptions {
  /** The `validationLevel` of each collection. Default: the one given with its validator, or else its current one. */
  level?: "strict" | "moderate" | "off";
  /** The same for `validationAction`. */
  action?: "error" | "warn" | "errorAndLog";
  /** Changes nothing. */
  dryRun?: boolean;
  /** Applies despite invalid documents, lint errors, or other options that differ. */
  force?: boolean;
  /** Records each change in the database's collection `mongo_why_history`. */
  history?: boolean;
  /** Options of `convertSchema`. */
  schema?: SchemaOptions;
}

function wantedFor(name: string, given: unknown, options: ApplyOptions, schema: SchemaOptions): Wanted {
  if (isDocument(given) && lacksValidator(given))
    throw new TypeError(`mongo-why: the options of ${name} have no validator; for none, add validator: {}`);
  const own = asCollectionOptions(given);
  const [level, action] = [options.level ?? own.level, options.action ?? own.action];
  checkChoices({ level, action });
  const written = asValidator(own.validator);
  return {
    name,
    level,
    action,
    options: readOtherOptions(given),
    forms: [written],
    async forServer(reader) {
      const { output, warnings } = await convertForServer(reader, written, schema);
      for (const warning of schema.lossy ? [] : warnings)
        warnOnce(`the validator of ${reader.namespace}, ${problemLine(warning)}`);
      return asSent(output);
    },
  };
}

/**
 * Gives collections their validators, and creates those that are missing. Every collection is audited first, and if one
 * is held back, none is changed: its plan then has the outcome `refused`.
 *
 * Each value is a validator, a library's schema, or `{ validator, validationLevel, validationAction }` with any other
 * options of the collection. An `applied` plan can still have `invalid` documents, which were written during the
 * change.
 */
export async function applyValidators(
  db: AnyDb | MongooseConnection,
  validators: Readonly<Record<string, object>>,
  options: ApplyOptions = {},
): Promise<ApplyPlan[]> {
  rejectBadOptions("applyValidators", options, ["level", "action", "dryRun", "force", "history", "schema"]);
  // A Mongoose connection has the driver's database inside it.
  const inner = typeof (db as Document)?.useDb === "function" ? (db as Document).db : db;
  if (typeof inner?.command !== "function" || !isDocument(validators))
    throw new TypeError(
      "mongo-why: applyValidators takes a connected Db, and an object with a validator for each collection's name",
    );
  const [bare, wrappedWith] = unwrap(inner as Db);
  const wanted = Object.entries(validators).map(([name, given]) =>
    wantedFor(name, given, options, options.schema ?? wrappedWith.schema ?? {}),
  );
  const plans: Plan[] = [];
  for (const one of wanted) plans.push(await auditedPlan(bare, one));
  const outcomes = outcomesOf(plans, options);
  for (const [index, plan] of plans.entries()) {
    for (const warning of plan.warnings) warnOnce(warning);
    // A migration that does not look at the plans would otherwise pass in silence.
    if (outcomes[index] === "refused" && !options.dryRun)
      warnOnce(`no validator was applied, because of ${plan.reader.namespace}: ${obstacleTo(plan, options.force)}`);
    if (plan.isUnenforced) warnOnce(describeUnenforced(plan, (name, value) => `${name}: "${value}"`));
  }
  if (!options.dryRun && !outcomes.includes("refused")) {
    for (const plan of plans) await checkStillCurrent(plan);
    await applyPlans(plans, options.history === true);
    for (const [index, plan] of plans.entries()) {
      const audited = await auditAgain(plan);
      if (audited !== plan) warnOnce(describeLateInvalid(audited));
      plans[index] = audited;
    }
  }
  return plans.map((plan, index) => summaryOf(plan, outcomes[index] ?? "skipped"));
}
