import { getField } from "../../../mongo/bson/fields.js";
import { quoted } from "../../../mongo/bson/literal.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { compilePattern, type Pattern } from "../../../mongo/pattern/pattern.js";
import { closedPartForbids } from "../../../schema/mistakes.js";
import { nearestName } from "../../../schema/nearest-name.js";
import type { Fault } from "../finding.js";
import type { PlacedSchema } from "../place.js";

const MOST_NAMES_TO_SUGGEST_FROM = 200;
const namesIn = (operand: unknown) => (isDocument(operand) ? Object.keys(operand) : []);
const isClosed = ({ schema }: PlacedSchema) => schema.additionalProperties === false;
const firstStep = (name: string) => name.split(".")[0] as string;
const patternsOf = new WeakMap<PlacedSchema, Pattern[]>();

/** Whether a closed schema is sure to refuse a field of this name. */
function forbids(closed: PlacedSchema, name: string): boolean {
  const { properties, patternProperties } = closed.schema;
  if (isDocument(properties) && getField(properties, name) !== undefined) return false;
  const patterns = patternsOf.get(closed) ?? namesIn(patternProperties).map(compilePattern);
  patternsOf.set(closed, patterns);
  // The server matches names byte by byte, which only agrees with our matcher on ASCII.
  return patterns.every((pattern) => /^\p{ASCII}*$/u.test(name) && pattern.test(name) === false);
}

export function closedWithoutId(place: PlacedSchema): Fault[] {
  if (!place.origin.isRoot || place.origin.isNegated || !isClosed(place) || !forbids(place, "_id")) return [];
  const message = "additionalProperties: false forbids _id, which every document has: add _id: {} to properties";
  return [{ rule: "closed-without-id", schemaPath: place.at("additionalProperties"), message, rulesOut: ["object"] }];
}

/** The closed schema inside `place` that forbids a later step of a dotted name, where the way leads through objects. */
function findInnerForbidder(place: PlacedSchema, steps: readonly string[]): [PlacedSchema, string] | undefined {
  const [step, next] = steps;
  if (next === undefined) return undefined;
  const child = place.children.find(({ origin }) => origin.keyword === "properties" && origin.step === step);
  if (!child || child.types.includes("array")) return undefined;
  return isClosed(child) && forbids(child, next) ? [child, next] : findInnerForbidder(child, steps.slice(1));
}

function forbiddenFault(requirer: PlacedSchema, name: string, closed: PlacedSchema, step: string): Fault {
  const declared = namesIn(closed.schema.properties);
  const meant = declared.length <= MOST_NAMES_TO_SUGGEST_FROM ? nearestName(step, declared) : undefined;
  const where = closed === requirer ? "" : ` at ${closed.schemaPath}`;
  const dotted = step === name ? "" : " (a dotted name is a path)";
  const problem = `${quoted(name)} is required, but additionalProperties: false${where} forbids ${quoted(step)}${dotted}`;
  const message = `${problem}: add it to that schema's properties${meant ? `, or did you mean ${quoted(meant)}?` : ""}`;
  const isBetweenBranches = closed !== requirer && closed.origin.keyword === "allOf" && isClosed(requirer);
  const rule = isBetweenBranches ? "closed-all-of" : "required-but-forbidden";
  return { rule, schemaPath: requirer.at("required"), message, rulesOut: ["object"] };
}

export function requiredButForbidden(place: PlacedSchema): Fault[] {
  const ownClosed = place.group.filter(isClosed);
  const check = (requirers: readonly PlacedSchema[], closedOnes: readonly PlacedSchema[], looksInside: boolean) =>
    requirers.flatMap((requirer) =>
      requirer.required.flatMap((name) => {
        const step = firstStep(name);
        if (step === "_id" && place.origin.isRoot && name === step) return [];
        const closed = closedOnes.find((candidate) => forbids(candidate, step));
        if (closed) return [forbiddenFault(requirer, name, closed, step)];
        const inside = looksInside ? findInnerForbidder(requirer, name.split(".")) : undefined;
        return inside ? [forbiddenFault(requirer, name, ...inside)] : [];
      }),
    );
  return [
    ...check(place.group, [...ownClosed, ...place.around.filter(isClosed)], true),
    ...(ownClosed.length > 0 ? check(place.around, ownClosed, false) : []),
  ];
}

export function closedAllOf(place: PlacedSchema): Fault[] {
  const closedOnes = place.group.filter(isClosed);
  if (place.group.length < 2 || closedOnes.length === 0) return [];
  const required = new Set(place.group.flatMap((member) => member.required.map(firstStep)));
  const declared = new Set(place.group.flatMap((member) => namesIn(member.schema.properties)));
  const optional = [...declared].filter((name) => !required.has(name) && !(place.origin.isRoot && name === "_id"));
  return closedOnes.flatMap((closed) => {
    const lost = optional.filter((name) => forbids(closed, name));
    if (lost.length === 0) return [];
    const message = closedPartForbids(lost);
    return [{ rule: "closed-all-of", schemaPath: closed.at("additionalProperties"), message }];
  });
}
