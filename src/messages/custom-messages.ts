import { BSON, type Document } from "mongodb";
import { type Chooser, compileChooser, type RelativeError, safeName } from "../check/ajv/message-chooser.js";
import { listSegmentSteps } from "../check/location.js";
import type { EnclosingSchema } from "../check/schema-trail.js";
import { getSteps, type Violation } from "../check/violation.js";
import { fromPointer, inSchema, isIndex, type Steps, startsWith, valueAt } from "../mongo/bson/fields.js";
import { clip, printable } from "../mongo/bson/literal.js";
import { typeOf } from "../mongo/bson/type.js";
import type { Messages } from "../schema/error-message.js";
import { readMessages } from "../schema/stored-messages.js";
import { memoize } from "../util/memoize.js";
import type { MessageContext } from "./message.js";
import { HIDDEN } from "./privacy/privacy.js";
import { shownSteps } from "./privacy/shown-steps.js";
import { closeGaps, gap } from "./wording/gaps.js";

/** The custom messages of a validator, by the pointer of their schema. Each `choose` is compiled on first use. */
const getChoosers = memoize((validator: Document): Map<string, { messages: Messages; choose?: Chooser }> => {
  return new Map([...readMessages(validator)].map(([pointer, messages]) => [pointer, { messages }]));
});

/** `${/absolute/pointer}`, `${1/relative/pointer}`, or `${0#}` for the name of a field or the index of an item. */
const PLACEHOLDER = /\$\{(\d*)(#|\/[^}]*)?\}/g;

/** What stands in the place of each kind of placeholder. */
interface Replacer {
  name(name: string): string;
  value(steps: Steps): string;
}

function replacePlaceholders(template: string, place: Steps, shown: Steps, replacer: Replacer): string {
  return template.replace(PLACEHOLDER, (whole, up: string, pointer = "") => {
    if (whole === "${}" || Number(up) > place.length) return whole;
    const base = up === "" ? [] : place.slice(0, place.length - Number(up));
    if (pointer === "#") return replacer.name(shown[base.length - 1] ?? "");
    return replacer.value([...base, ...fromPointer(pointer)]);
  });
}

const nameText = (name: string) => printable(isIndex(name) || name === HIDDEN ? name : JSON.stringify(name));

function valueText(steps: Steps, violation: Violation, { privacy, document }: MessageContext): string {
  if (privacy.hides(steps)) return HIDDEN;
  let value: unknown;
  if (document) value = valueAt(document, steps);
  else if (startsWith(steps, violation.steps)) value = valueAt(violation.value, steps.slice(violation.steps.length));
  if (value === undefined) return document ? "undefined" : "[unknown]";
  const shown = privacy.reveal(value, steps);
  if (shown === undefined) return "[too large]";
  const isPlainInJson = typeOf(shown) === "objectId" || typeOf(shown) === "date";
  return printable(clip(isPlainInJson ? JSON.stringify(shown) : BSON.EJSON.stringify(shown), 200));
}

export interface CustomMessage {
  readonly filled: string;
  /** With "…" for each value, so that it is true of many documents. */
  readonly general: string;
  /** Empty where no sentence is left. */
  readonly withoutValues: string;
}

function fillTemplate(template: string, place: Steps, violation: Violation, context: MessageContext): CustomMessage {
  const shown = shownSteps(violation, context.privacy, context.validator);
  const own = getSteps(violation);
  // A relative pointer begins with steps of the violation's own path, which may be hidden.
  const lastName = (steps: Steps) =>
    steps
      .map((step, depth) => (step === own[depth] ? (shown[depth] ?? HIDDEN) : step))
      .findLast((step) => !isIndex(step));
  const marked = replacePlaceholders(template, place, shown, {
    name: (name) => (name === HIDDEN ? gap() : nameText(name)),
    value: (steps) => gap(startsWith(own, steps) ? undefined : lastName(steps)),
  });
  return {
    filled: replacePlaceholders(template, place, shown, {
      name: nameText,
      value: (steps) => valueText(steps, violation, context),
    }),
    general: replacePlaceholders(template, place, shown, { name: nameText, value: () => "…" }),
    withoutValues: closeGaps(marked),
  };
}

/** The violation as the error that Ajv would give for the enclosing schema, so that ajv-errors can choose a message. */
function toAjvError(violation: Violation, { location, depth }: EnclosingSchema, messages: Messages): RelativeError {
  const { keyword, steps, field = "", trigger = "" } = violation;
  const below = violation.location.segments.slice(location.segments.length);
  // The issues of the branch that was meant stand in a union's place, and so take the union's message.
  const outermost = below.length > 1 ? below[0]?.keyword : undefined;
  if ((outermost === "anyOf" || outermost === "oneOf") && outermost in messages)
    return { keyword: outermost, params: {}, instancePath: "", schemaPath: `#/${outermost}` };
  const child = steps[depth];
  return {
    keyword,
    params: { missingProperty: safeName(field), property: safeName(trigger) },
    instancePath: child === undefined ? "" : `/${safeName(child)}`,
    schemaPath: inSchema("#", ...below.flatMap(listSegmentSteps)),
  };
}

/** The author's message for a violation, from the nearest schema that has one. */
export function findCustomMessage(
  violation: Violation,
  trail: readonly EnclosingSchema[],
  context: MessageContext,
): CustomMessage | undefined {
  const { validator, document } = context;
  if (validator?.$comment === undefined) return undefined;
  const choosers = getChoosers(validator);
  for (const enclosing of trail.toReversed()) {
    const entry = choosers.get(enclosing.location.pointer);
    if (!entry) continue;
    entry.choose ??= compileChooser(entry.messages);
    const place = violation.steps.slice(0, enclosing.depth);
    const isArray = document ? Array.isArray(valueAt(document, place)) : "items" in enclosing.schema;
    const template = entry.choose(toAjvError(violation, enclosing, entry.messages), isArray);
    if (template !== undefined) return fillTemplate(template, place, violation, context);
  }
  return undefined;
}
