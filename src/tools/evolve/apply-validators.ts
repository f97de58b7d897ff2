import type { Db, Document } from "mongodb";
import { isDocument, isKeyedObject } from "../../mongo/bson/type.js";
import { asSent } from "../../mongo/bson/typed.js";
import { checkChoices } from "../../mongo/server/collection-rules.js";
import type { AnyDb, MongooseConnection } from "../../mongo/server/handles.js";
import { convertForServer } from "../../schema/for-server.js";
import { rejectBadOptions, type SchemaOptions } from "../../schema/options.js";
import { problemLine } from "../../schema/schema-error.js";
import { asCollectionOptions, asValidator } from "../../schema/validator-form.js";
import { warnOnce } from "../../util/warn-once.js";
import { unwrap } from "../../wrapper/proxy.js";
import { applyDecisions, describeLateInvalid, summarize } from "./apply.js";
import type { ApplyPlan } from "./apply-result.js";
import { type ApplySettings, type Decision, decide } from "./decide.js";
import { describeObstacle, describeUnenforced, type Wanted } from "./plan.js";
import { lacksValidator, readOtherOptions } from "./stated-options.js";

/** Options of `applyValidators`. */
export interface ApplyOptions {
  /** The `validationLevel` of each collection. Default: the one given with its validator, or else its current one. */
  level?: "strict" | "moderate" | "off";
  /** The same for `validationAction`. */
  action?: "error" | "warn" | "errorAndLog";
  /** Changes nothing, and audits the stored documents for every change, even a safe one. */
  dryRun?: boolean;
  /** Only compares: reads no document, writes nothing, and gives `unchanged` or `differs`, also beside `keepNewer`. */
  check?: boolean;
  /** Applies despite invalid documents, lint errors, or other options that differ. */
  force?: boolean;
  /** Records each change in the database's collection `mongo_why_history`. */
  history?: boolean;
  /**
   * Does not put back rules that equal an earlier revision, and gives `superseded` for them. Needs `history`.
   *
   * The history decides, also where the collection has since been dropped or changed by hand: the rules of the latest
   * revision are then applied again, and earlier ones are not.
   */
  keepNewer?: boolean;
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

const OPTIONS = ["level", "action", "dryRun", "check", "force", "history", "keepNewer", "schema"];

const spell = (name: string, value: string | true) => `${name}: ${JSON.stringify(value)}`;

/** A program that does not look at the plans would otherwise pass in silence. */
function warnOfDecision(decision: Decision, settings: ApplySettings): void {
  const { namespace } = decision.reader;
  if (decision.outcome === "superseded") {
    warnOnce(`the validator for ${namespace} is that of an earlier revision, and keepNewer does not put it back`);
    return;
  }
  for (const warning of decision.warnings) warnOnce(warning);
  if (decision.outcome === "refused" && !settings.dryRun)
    warnOnce(`the validator of ${namespace} was not applied: ${describeObstacle(decision, settings)}`);
  if (decision.isUnenforced) warnOnce(describeUnenforced(decision, spell));
}

/**
 * Gives collections their validators, and creates those that are missing. A collection is audited first, unless its
 * change is proved safe. If one is held back, none is changed: its plan then has the outcome `refused`.
 *
 * Several processes may call this together. If someone else sets other rules meanwhile, it throws an error whose `code`
 * is `"MONGO_WHY_RULES_CHANGED"`.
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
  rejectBadOptions("applyValidators", options, OPTIONS);
  if (options.keepNewer && !options.history)
    throw new TypeError("mongo-why: keepNewer needs history: true, which records the earlier revisions");
  // A Mongoose connection has the driver's database inside it.
  const inner = typeof (db as Document)?.useDb === "function" ? (db as Document).db : db;
  if (typeof inner?.command !== "function" || !isKeyedObject(validators))
    throw new TypeError(
      "mongo-why: applyValidators takes a connected Db, and an object with a validator for each collection's name",
    );
  const [bare, wrappedWith] = unwrap(inner as Db);
  const wanted = Object.entries(validators).map(([name, given]) =>
    wantedFor(name, given, options, options.schema ?? wrappedWith.schema ?? {}),
  );
  const settings = { ...options, auditsAll: options.dryRun, spell };
  const decisions: Decision[] = [];
  for (const one of wanted) decisions.push(await decide(bare, one, settings));
  const results = await applyDecisions(decisions, settings, {
    onDecided: (decision) => warnOfDecision(decision, settings),
    onLateInvalid: (decision) => warnOnce(describeLateInvalid(decision)),
  });
  return results.map(summarize);
}
