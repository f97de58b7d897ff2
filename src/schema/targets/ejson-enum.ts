import { BSON, type Document, Double } from "mongodb";
import { getField, mapFields } from "../../mongo/bson/fields.js";
import { compareNumbers, toNumber } from "../../mongo/bson/numbers.js";
import { ALL_TYPES, isContainer, isNumberType, isNumeric, typeOf } from "../../mongo/bson/type.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import { anyOf, closed, type JsonPlace } from "./ejson-types.js";

const formsOf = (value: unknown): unknown[] =>
  [true, false].map((relaxed) => JSON.parse(BSON.EJSON.stringify(value, { relaxed })));

/** A number equals its like in each of the other number types. */
function numberForms(member: unknown, { types, loose }: JsonPlace): unknown[] {
  const number = toNumber(member);
  const isDouble = compareNumbers(member, number) === 0;
  const isWide = Number.isInteger(number) && !Number.isSafeInteger(number);
  if (isWide && !loose) return [];
  const forms: unknown[] = Number.isFinite(number) && (isDouble || isWide) ? [number + 0] : [];
  if (isDouble && types.includes("int") && number === (number | 0)) forms.push({ $numberInt: String(number) });
  if (types.includes("long") && Number.isInteger(number)) {
    if (isDouble) forms.push({ $numberLong: String(BigInt(number)) });
    else if (/^-?\d+$/.test(String(member))) forms.push({ $numberLong: String(member) });
  }
  if (isDouble && types.includes("double")) {
    for (const twin of number === 0 ? [0, -0] : [number]) forms.push(...formsOf(new Double(twin)));
    if (typeOf(number) === "double") forms.push(...formsOf(number));
  }
  return typeOf(member) === "decimal" ? [...forms, ...formsOf(member)] : forms;
}

/** Listing a container's forms would multiply those of its numbers, and Ajv's equality trips on a `toString` field. */
const isPiecewise = (value: unknown): boolean =>
  isContainer(value) &&
  Object.entries(value).some(([name, part]) => name in Object.prototype || isNumeric(part) || isPiecewise(part));

function containerRule(member: Document, place: JsonPlace): Document {
  const equals = (part: unknown) => enumRule([part], { ...place, types: ALL_TYPES });
  if (Array.isArray(member))
    return { type: "array", items: member.map(equals), minItems: member.length, additionalItems: false };
  const rule = closed(mapFields(member, equals));
  // Under `properties`, Ajv skips `__proto__`.
  const skipped = getField(rule.properties, "__proto__");
  return skipped ? { ...rule, patternProperties: { "^__proto__$": skipped } } : rule;
}

export function enumRule(given: unknown[], place: JsonPlace): Document {
  const members = valueAsSent(given) as unknown[];
  const forms = members
    .filter((member) => !isPiecewise(member))
    .flatMap((member) => {
      if (!isNumeric(member)) return formsOf(member);
      return place.types.some(isNumberType) ? numberForms(member, place) : [];
    });
  const distinct = [...new Map(forms.map((form) => [JSON.stringify(form), form])).values()];
  // One decimal has many spellings: 1, 1.0, 1.00.
  const takesDecimals = place.loose && place.types.includes("decimal") && members.some(isNumeric);
  return anyOf([
    ...(distinct.length > 0 ? [{ enum: distinct }] : []),
    ...members.filter(isPiecewise).map((member) => containerRule(member as Document, place)),
    ...(takesDecimals ? [place.typeRef("decimal")] : []),
  ]);
}
