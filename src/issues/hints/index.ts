import type { Violation } from "../../rules/violation.js";
import type { Hint, HintContext } from "./hint.js";
import { addedField, misspeltExtraField, misspeltMissingField, misspeltValue, namePatterns } from "./names.js";
import { numberType, objectIdInPlaceOfText, textInPlaceOfValue } from "./types.js";
import {
  alreadyStored,
  frozenClock,
  pushedWithoutEach,
  sentAsPlainText,
  undefinedSentAsNull,
  upsertLacksField,
} from "./writes.js";

/** The first that has something to say is the one shown. */
const HINTS: readonly Hint[] = [
  frozenClock,
  sentAsPlainText,
  alreadyStored,
  addedField,
  misspeltExtraField,
  undefinedSentAsNull,
  namePatterns,
  pushedWithoutEach,
  misspeltMissingField,
  upsertLacksField,
  misspeltValue,
  numberType,
  textInPlaceOfValue,
  objectIdInPlaceOfText,
];

export function hintFor(violation: Violation, context: HintContext): string | undefined {
  for (const hint of HINTS) {
    const text = hint(violation, context);
    if (text) return text;
  }
  return undefined;
}
