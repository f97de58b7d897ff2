import type { Steps } from "../../mongo/bson/fields.js";
import { literal, pathText } from "../../mongo/bson/literal.js";
import { typeOf } from "../../mongo/bson/type.js";
import type { Privacy } from "../privacy/privacy.js";
import { isArithmetic, type WriteFacts } from "../write-facts.js";
import { describeValue } from "./phrases.js";

const REMOVALS: ReadonlyMap<string, string> = new Map([
  ["$unset", "$unset removed it"],
  ["$rename", "$rename moved it"],
  ["the pipeline", "the pipeline removed it"],
  ["the replacement", "the replacement leaves it out"],
]);

/** How an update took a field away, such as "; $unset removed it". `shown` is the path as it may be printed. */
export function removalWords(steps: Steps, shown: Steps, write: WriteFacts): string {
  const change = write.upserted ? undefined : write.changeAt?.(steps);
  if (change?.replacedDocument) return `; $set replaced all of ${pathText(shown.slice(0, change.depth).join("."))}`;
  const words = change && REMOVALS.get(change.by);
  return words ? `; ${words}` : "";
}

/** How an update got to a value, such as "was 417, $inc -25". Empty where the call itself shows that. */
export function changeWords(steps: Steps, value: unknown, write: WriteFacts, privacy: Privacy): string {
  const change = write.changeAt?.(steps);
  if (!change) return "";
  if (change.depth < steps.length && change.by !== "the pipeline") return "";
  const previous = write.previousAt?.(steps);
  const isRetyped = previous !== undefined && value !== undefined && typeOf(previous) !== typeOf(value);
  if (change.by.startsWith("$set") && !isRetyped) return "";
  const isHidden = privacy.hides(steps, true);
  const by = isArithmetic(change) && !isHidden ? `${change.by} ${literal(change.operand)}` : change.by;
  if (previous === undefined || (isHidden && !isRetyped)) return `after ${by}`;
  const was = describeValue(previous, steps, privacy, isRetyped ? "typed" : "plain", { indexesLeftOut: true });
  return by.startsWith("$") ? `was ${was}, ${by}` : `was ${was}, before ${by}`;
}
