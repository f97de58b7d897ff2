import { isQueryRule, type Violation } from "../../check/violation.js";
import { isDocument } from "../../mongo/bson/type.js";
import * as drift from "./drift.js";
import { type Hint, type HintContext, wantedTypes } from "./hint.js";
import * as names from "./names.js";
import * as nulls from "./nulls.js";
import * as tables from "./tables.js";
import * as types from "./types.js";
import * as validator from "./validator.js";
import * as writes from "./writes.js";

/** Each hint is about one of these topics, and is skipped for a violation that is not. */
function findTopics(violation: Violation, context: HintContext) {
  const { write, audience } = context;
  return {
    any: true,
    drift: context.drift !== undefined,
    query: isQueryRule(violation),
    /** A field is missing, or is not allowed. */
    name: violation.field !== undefined || violation.keyword === "$exists",
    type: wantedTypes(violation).length > 0,
    container: Array.isArray(violation.value) || isDocument(violation.value),
    update: write.changeAt !== undefined,
    table: audience === "table",
  };
}

type Topic = keyof ReturnType<typeof findTopics>;

/** The first hint that answers is the one shown. A fault of the validator comes before one of the write. */
const HINTS: readonly { readonly on: Topic; readonly hint: Hint }[] = [
  { on: "drift", hint: drift.allowedByCode },
  { on: "query", hint: validator.frozenClock },
  { on: "query", hint: validator.misplacedName },
  { on: "name", hint: validator.spelledTwoWays },
  { on: "name", hint: validator.closedPart },
  { on: "name", hint: validator.startOfDottedName },
  { on: "type", hint: validator.dateRefused },
  { on: "type", hint: validator.generatedIdRefused },
  { on: "any", hint: writes.sentAsPlainText },
  { on: "update", hint: writes.alreadyStored },
  { on: "container", hint: writes.promiseOrSet },
  { on: "update", hint: writes.pushedWithoutEach },
  { on: "type", hint: writes.indexIntoNothing },
  { on: "container", hint: validator.ruleForItems },
  { on: "name", hint: names.undeclaredId },
  { on: "name", hint: names.misspeltExtraField },
  { on: "name", hint: names.addedByMongoose },
  { on: "any", hint: writes.undefinedSentAsNull },
  { on: "any", hint: nulls.nullInOptionalField },
  { on: "name", hint: names.namePatterns },
  { on: "name", hint: names.misspeltMissingField },
  { on: "drift", hint: drift.differsInModel },
  { on: "update", hint: writes.replacedDocument },
  { on: "name", hint: names.idWithoutUnderscore },
  { on: "any", hint: names.misspeltValue },
  { on: "container", hint: types.unparsedExtendedJson },
  { on: "type", hint: types.populatedReference },
  { on: "table", hint: tables.columnType },
  { on: "any", hint: types.otherType },
  { on: "type", hint: types.overflowedInt },
  { on: "update", hint: writes.upsertLacksField },
  { on: "type", hint: types.retypedByArithmetic },
  { on: "any", hint: validator.overlappingAlternatives },
  { on: "drift", hint: drift.allowedByModel },
];

export function findHint(violation: Violation, context: HintContext): string | undefined {
  const topics = findTopics(violation, context);
  for (const { on, hint } of HINTS) {
    if (!topics[on]) continue;
    const text = hint(violation, context);
    if (text) return text;
  }
  return undefined;
}
