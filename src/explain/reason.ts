import { HIDDEN, type Privacy } from "../messages/privacy/privacy.js";
import { isIndex } from "../mongo/bson/fields.js";
import { reasonOf } from "../mongo/server/server-error.js";
import { UpdateRejected } from "./update/update.js";

/** Why a read or a check failed, for a note. No schema is at hand, so any name in an update's path may be a map's key. */
export function noteOn(error: unknown, privacy: Privacy): string {
  if (!(error instanceof UpdateRejected) || /^(?:the|an) /.test(error.subject)) return reasonOf(error);
  const [, operator = "", path = ""] = /^(\$\w+ of )?(.*)$/s.exec(error.subject) ?? [];
  const steps = path.split(".");
  const isPosition = (step: string) => (isIndex(step) && step.length <= 3) || /^\$(?:\[\w*\])?$/.test(step);
  const cut = steps.findIndex((step, depth) => !isPosition(step) && privacy.hidesKey(steps.slice(0, depth + 1)));
  return `${operator}${(cut < 0 ? steps : [...steps.slice(0, cut), HIDDEN]).join(".")} ${error.reason}`;
}
