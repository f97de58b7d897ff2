import { BSON, type Document } from "mongodb";
import { type Chooser, compileChooser, safeName } from "../check/ajv/message-chooser.js";
import { listSegmentSteps } from "../check/location.js";
import type { EnclosingSchema } from "../check/schema-trail.js";
import { stepsOf, type Violation } from "../check/violation.js";
import { isIndex } from "../mongo/bson/fields.js";
import { clip, printable } from "../mongo/bson/literal.js";
import { fromPointer, inSchema, type Steps, startsWith, valueAt } from "../mongo/bson/paths.js";
import { typeOf } from "../mongo/bson/type.js";
import type { Messages } from "../schema/error-message.js";
import { readMessages } from "../schema/stored-messages.js";
import { HIDDEN, type Privacy } from "./privacy/privacy.js";
import { shownSteps } from "./privacy/shown-steps.js";
import { closeGaps, gap } from "./wording/gaps.js";

type Choosers = Map<string, { messages: Messages; choose?: Chooser }>;
const choosersByValidator = new WeakMap<Document, Choosers>();

function choosersOf(validator: Document): Choosers {
  const choosers =
    choosersByValidator.get(validator) ??
    new Map([...readMessages(validator)].map(([place, messages]) => [place, { messages }]));
  choosersByValidator.set(validator, choosers);
  return choosers;
}

export interface TemplateData {
  readonly privacy: Privacy;
  readonly validator?: Document;
  /** Unknown where only `errInfo` is. */
  readonly document?: Document;
}

/** `${/absolute/pointer}`, `${1/relative/pointer}`, or `${0#}` for the name of a field or the index of an item. */
const PLACEHOLDER = /\$\{(\d*)(#|\/[^}]*)?\}/g;

interface Filling {
  name(name: string): string;
  value(steps: Steps): string;
}

function fill(template: string, place: Steps, shown: Steps, filling: Filling): string {
  return template.replace(PLACEHOLDER, (whole, up: string, pointer = "") => {
    if (whole === "${}" || Number(up) > place.length) return whole;
    const base = up === "" ? [] : place.slice(0, place.length - Number(up));
    return pointer === "#"
      ? filling.name(shown[base.length - 1] ?? "")
      : filling.value([...base, ...fromPointer(pointer)]);
  });
}

const nameText = (name: string) => printable(isIndex(name) || name === HIDDEN ? name : JSON.stringify(name));

function valueText(steps: Steps, violation: Violation, { privacy, document }: TemplateData): string {
  if (privacy.hides(steps)) return HIDDEN;
  const inValue = startsWith(steps, violation.steps)
    ? valueAt(violation.value, steps.slice(violation.steps.length))
    : undefined;
  const value = document ? valueAt(document, steps) : inValue;
  if (value === undefined) return document ? "undefined" : "[unknown]";
  const shown = privacy.reveal(value, steps);
  if (shown === undefined) return "[too large]";
  const isPlainInJson = typeOf(shown) === "objectId" || typeOf(shown) === "date";
  return printable(clip(isPlainInJson ? JSON.stringify(shown) : BSON.EJSON.stringify(shown), 200));
}

export interface CustomMessage {
  readonly filled: string;
  /** Empty where no sentence is left. */
  readonly withoutValues: string;
}

function messageFrom(template: string, place: Steps, violation: Violation, data: TemplateData): CustomMessage {
  const shown = shownSteps(violation, data.privacy, data.validator);
  const own = stepsOf(violation);
  const isOwn = (steps: Steps) => steps.length <= own.length && startsWith(own, steps);
  // A step that the template itself does not spell is one of the violation's, and may be hidden there.
  const lastName = (steps: Steps) =>
    steps
      .map((step, depth) => (step === own[depth] ? (shown[depth] as string) : step))
      .findLast((step) => !isIndex(step));
  const marked = fill(template, place, shown, {
    name: (name) => (name === HIDDEN ? gap() : nameText(name)),
    value: (steps) => gap(isOwn(steps) ? undefined : lastName(steps)),
  });
  return {
    filled: fill(template, place, shown, { name: nameText, value: (steps) => valueText(steps, violation, data) }),
    withoutValues: closeGaps(marked),
  };
}

/** The author's message for a violation, from the nearest schema that has one. */
export function customMessage(
  violation: Violation,
  validator: Document,
  trail: readonly EnclosingSchema[],
  data: TemplateData,
): CustomMessage | undefined {
  if (validator.$comment === undefined) return undefined;
  const choosers = choosersOf(validator);
  const { keyword, steps, field = "", trigger = "" } = violation;
  for (const { location, depth, schema } of trail.toReversed()) {
    const entry = choosers.get(location.pointer);
    if (!entry) continue;
    entry.choose ??= compileChooser(entry.messages);
    const [child] = steps.slice(depth);
    const below = violation.location.segments.slice(location.segments.length);
    const params = { missingProperty: safeName(field), property: safeName(trigger) };
    const own = {
      keyword,
      params,
      instancePath: child === undefined ? "" : `/${safeName(child)}`,
      schemaPath: inSchema("#", ...below.flatMap(listSegmentSteps)),
    };
    // The issues of the branch that was meant stand in a union's place, and so take its message.
    const union = below[0]?.keyword ?? "";
    const isInUnion = below.length > 1 && (union === "anyOf" || union === "oneOf") && union in entry.messages;
    const error = isInUnion ? { keyword: union, params: {}, instancePath: "", schemaPath: `#/${union}` } : own;
    const inArray = data.document ? Array.isArray(valueAt(data.document, steps.slice(0, depth))) : "items" in schema;
    const template = entry.choose(error, inArray);
    if (template !== undefined) return messageFrom(template, steps.slice(0, depth), violation, data);
  }
  return undefined;
}
