import type { Document } from "mongodb";
import { byteSize } from "../../mongo/bson/size.js";
import { readFilter } from "./filter.js";
import { mayBarEveryDocument } from "./first-look.js";
import { Review, type ReviewRules } from "./review.js";
import { enumOnArray } from "./rules/arrays.js";
import { queryBounds, schemaBounds } from "./rules/bounds.js";
import { closedWithoutId, requiredButForbidden } from "./rules/closed.js";
import { conflictingTypes, enumOfOtherType } from "./rules/declared-type.js";
import { patternWithSlashes } from "./rules/regexes.js";

/** The rules that can prove that nothing passes. `$$NOW` is not among them, as some documents do get past it. */
const PROVING_RULES: ReviewRules = {
  schema: [
    conflictingTypes,
    closedWithoutId,
    requiredButForbidden,
    schemaBounds,
    enumOnArray,
    enumOfOtherType,
    patternWithSlashes,
  ],
  filter: [queryBounds],
};

/** The review keeps the event loop while an application waits for its error. */
const LARGEST_REVIEWED_BYTES = 32_768;

const known = new WeakMap<Document, string | undefined>();

function review(validator: Document): string | undefined {
  if (byteSize(validator) > LARGEST_REVIEWED_BYTES || !mayBarEveryDocument(validator)) return undefined;
  const filter = readFilter(validator, "#", { isNegated: false, inElement: false });
  const [fault] = new Review(PROVING_RULES).filter(filter) ?? [];
  return fault && `${fault.message} (at ${fault.schemaPath})`;
}

/** Lint's finding by which no document can pass a stored validator, if it has one. The validator must not change. */
export function whyNothingPasses(validator: Document): string | undefined {
  if (!known.has(validator)) known.set(validator, review(validator));
  return known.get(validator);
}
