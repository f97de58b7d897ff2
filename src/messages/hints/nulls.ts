// The hint for null in a field that may be left out.
import { isAboutNull, mayBeLeftOut } from "../../check/presence.js";
import { getRuleSet } from "../../check/rule-set.js";
import type { Steps } from "../../mongo/bson/fields.js";
import type { Hint, HintContext } from "./hint.js";

function adviseRemoval(steps: Steps, { audience, write, drift }: HintContext): string {
  if (audience === "stored") return "remove the field";
  const change = write.changeAt?.(steps);
  if (change?.by === "the pipeline") return 'leave it out with "$$REMOVE"';
  if (change?.by === "$set" && change.depth === steps.length) {
    const inMongoose = drift?.model ? " (before save(), set it to undefined)" : "";
    return `leave it out of $set, and remove it with $unset${inMongoose}`;
  }
  // The update has left a stored null alone, or has moved one here.
  if (write.changeAt && !write.upserted && !write.given?.(steps)) return "remove it with $unset";
  if (drift?.model) return "leave it out, and give it no default of null";
  return audience === "application" ? "leave the key out, as undefined is sent as null too" : "leave it out";
}

export const nullInOptionalField: Hint = (violation, context) => {
  const { validator } = context;
  const { steps } = violation;
  if (!validator || !isAboutNull(violation) || !mayBeLeftOut(getRuleSet(validator).clauses, steps)) return undefined;
  return `optional does not mean nullable; ${adviseRemoval(steps, context)}, or allow null in the schema`;
};
