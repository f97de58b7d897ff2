import type { Document } from "mongodb";
import { getRuleSet } from "../../check/rule-set.js";
import { equalityKey } from "../../mongo/bson/compare.js";
import { literal } from "../../mongo/bson/literal.js";

const SIMPLE = { locale: "simple" };

/** The other settings have defaults that depend on the locale. */
const DEFAULTS = { strength: 3, caseLevel: false, numericOrdering: false };

/** A collation as another server takes it. Its `version` is that of one server's ICU library. */
export function portableCollation({ version: _version, ...settings }: Document): Document {
  return settings;
}

/** The collation applies to query operators, and not to `$jsonSchema`. */
export const dependsOnCollation = (validator: Document): boolean => getRuleSet(validator).queries.length > 0;

/** Whether a stored collation is the one that is stated, which may leave out its defaults. */
export function isCollation(stored: Document | undefined, stated: Document | undefined): boolean {
  const found: Document = { ...DEFAULTS, ...(stored ?? SIMPLE) };
  const wanted = Object.entries({ ...DEFAULTS, ...portableCollation(stated ?? SIMPLE) });
  return wanted.every(([name, value]) => equalityKey(value) === equalityKey(found[name]));
}

export function collationText(collation: Document | undefined): string {
  if (!collation || collation.locale === "simple") return "no collation";
  const { locale, strength = DEFAULTS.strength, ...others } = portableCollation(collation);
  const switchedOn = Object.entries(others).filter(([, value]) => value === true);
  return `the collation ${literal({ locale, strength, ...Object.fromEntries(switchedOn) }, 200)}`;
}
