import { resolve } from "node:path";
import type { Document } from "mongodb";
import { PRIVACY_OPTIONS, type PrivacyOptions } from "../../messages/privacy/privacy.js";
import { rejectBadOptions, type SchemaOptions } from "../../schema/options.js";
import type { GivenOptions } from "../fixes/given.js";

/** Options of `repairCollection`. */
export interface RepairOptions extends GivenOptions, PrivacyOptions {
  /** A whole validator or a bare schema, standard or not. Default: the stored validator. */
  validator?: object;
  /** Options of `convertSchema`, for `validator`. */
  schema?: SchemaOptions;
  /** Also makes the fixes that are only likely, such as another letter case in an enum. */
  guess?: boolean;
  /** Also writes the fixes of a document that stays invalid, where the stored rules let such a write through. */
  partial?: boolean;
  /** A file for every planned change, as JSON lines. It holds values as they are, and is its owner's only. */
  plan?: string;
  /** Repairs only the documents that match. */
  filter?: Document;
  /** Writes. Without it, this is a dry run. */
  execute?: boolean;
  /** The file that makes `undoRepair` possible, which `execute` needs. One of the same collection is continued. */
  journal?: string;
  /** Also writes a document that a TTL index would then delete, at once or later, or that overfills a capped collection. */
  force?: boolean;
  /** Writes at most this many documents a second. */
  rate?: number;
  /** Stops after the write that is under way, and rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called after each batch. */
  onProgress?: (progress: { invalid: number; mended: number }) => void;
}

const OPTIONS = [
  ...PRIVACY_OPTIONS,
  ...["validator", "schema", "filter", "guess", "set", "compute", "unset", "rename", "map", "blank", "partial"],
  ...["plan", "execute", "force", "journal", "rate", "signal", "onProgress"],
];

export function checkBooleans<Options>(options: Options, names: readonly (keyof Options & string)[]): void {
  for (const name of names) {
    if (typeof (options[name] ?? false) !== "boolean") throw new TypeError(`mongo-why: ${name} must be true or false`);
  }
}

export function checkOptions(options: RepairOptions): void {
  rejectBadOptions("repairCollection", options, OPTIONS);
  checkBooleans(options, ["execute", "guess", "force", "partial"]);
  if (options.execute && !options.journal)
    throw new TypeError("mongo-why: execute needs a journal: the path of the file from which the repair can be undone");
  const { plan, journal } = options;
  if (plan !== undefined && (typeof plan !== "string" || plan === ""))
    throw new TypeError("mongo-why: plan must be the path of a file");
  if (plan && typeof journal === "string" && resolve(plan) === resolve(journal))
    throw new TypeError("mongo-why: plan and journal must be two files");
}
