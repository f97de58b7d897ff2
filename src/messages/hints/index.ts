import type { Violation } from "../../check/violation.js";
import type { Hint, HintContext } from "./hint.js";
import * as names from "./names.js";
import * as tables from "./tables.js";
import * as types from "./types.js";
import * as validator from "./validator.js";
import * as writes from "./writes.js";

/** The first that has something to say is the one shown. A fault of the validator comes before one of the write. */
const HINTS: readonly Hint[] = [
  validator.frozenClock,
  validator.misplacedName,
  validator.spelledTwoWays,
  validator.closedPart,
  validator.startOfDottedName,
  validator.dateRefused,
  validator.generatedIdRefused,
  writes.sentAsPlainText,
  writes.alreadyStored,
  writes.promiseOrSet,
  writes.pushedWithoutEach,
  writes.indexIntoNothing,
  validator.ruleForItems,
  names.undeclaredId,
  names.misspeltExtraField,
  names.addedByMongoose,
  writes.undefinedSentAsNull,
  names.namePatterns,
  names.misspeltMissingField,
  writes.replacedDocument,
  names.misspeltValue,
  types.unparsedExtendedJson,
  types.populatedReference,
  tables.columnType,
  types.otherType,
  types.overflowedInt,
  writes.upsertLacksField,
  types.retypedByArithmetic,
];

export function hintFor(violation: Violation, context: HintContext): string | undefined {
  for (const hint of HINTS) {
    const text = hint(violation, context);
    if (text) return text;
  }
  return undefined;
}
