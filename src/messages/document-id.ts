import { literal } from "../mongo/bson/literal.js";
import { typeOf } from "../mongo/bson/type.js";
import { promoted } from "../mongo/bson/typed.js";
import type { Failure } from "./explanation.js";
import { HIDDEN, type Privacy } from "./privacy/privacy.js";

export const idWords = (id: unknown): string => (typeOf(id) === "objectId" ? String(id) : literal(id, 60));

/** Whether the `_id` is the same after a round trip through JSON. */
const survivesCopy = (id: unknown) => typeof id === "string" || Number.isSafeInteger(id);

/** Gives a failure its document's `_id`. A hidden `_id` is not enumerable, so that copies and logs leave it out. */
export function setDocumentId(failure: Failure, id: unknown, privacy: Privacy): void {
  if (privacy.showsId(id)) {
    failure.documentId = privacy.mask(id, ["_id"]);
    if (!survivesCopy(failure.documentId)) failure.idText = idWords(failure.documentId);
    return;
  }
  Object.defineProperty(failure, "documentId", { value: promoted(id), writable: true, configurable: true });
  // Where values are hidden by default, the text has its own line on how to show them.
  const needsAdvice = privacy.mayRevealId && !privacy.isHidingByDefault;
  failure.idText = needsAdvice ? `${HIDDEN} (the option reveal: ["_id"] shows it)` : HIDDEN;
}

/** The `_id` as a log may hold it. */
export function loggedId(failure: Failure): unknown {
  if (Object.prototype.propertyIsEnumerable.call(failure, "documentId")) return failure.documentId;
  return failure.idText === undefined ? undefined : HIDDEN;
}
