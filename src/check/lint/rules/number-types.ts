import { toNumber } from "../../../mongo/bson/numbers.js";
import { ALL_TYPES, type BsonType, isNumeric } from "../../../mongo/bson/type.js";
import { getOrCreate } from "../../../util/memoize.js";
import type { Condition, Filter } from "../filter.js";
import type { Fault } from "../finding.js";
import type { PlacedSchema } from "../place.js";
import { declaredTypes, typeKeyword, typesNamed } from "../types.js";

const rule = "javascript-number";
const isSentByDriver = (type: BsonType) => type === "int" || type === "double";

function problemWith(own: readonly BsonType[], isAllowed: (type: BsonType) => boolean, expectsLarge = false) {
  if (own.includes("double") && !isAllowed("int"))
    return 'the driver sends a whole JavaScript number such as 5 as an int, which fails double: use "number", or write new Double(5)';
  if (own.includes("long") && (!isAllowed("int") || (expectsLarge && !isAllowed("double"))))
    return 'the driver sends a JavaScript number as an int or a double, never as a long: use "number", or write a bigint or a Long';
  return undefined;
}

/** Kept for each union, which would otherwise be read again for every branch. */
const offers = new WeakMap<object, ReadonlySet<string>>();
function offeredBy(union: object, list: () => string[]): ReadonlySet<string> {
  return getOrCreate(offers, union, () => new Set(list()));
}

function isOfferedBeside({ origin: { parent, keyword } }: PlacedSchema, type: BsonType): boolean {
  if (!parent || (keyword !== "anyOf" && keyword !== "oneOf")) return false;
  const branches = () => [...parent.under("anyOf"), ...parent.under("oneOf")];
  const declaring = () => branches().filter((branch) => declaredTypes(branch.schema) !== ALL_TYPES);
  const offered = offeredBy(parent, () => declaring().flatMap((branch) => branch.types.filter(isSentByDriver)));
  return offered.has(type) || isOfferedBeside(parent, type);
}

export function schemaNumberTypes(place: PlacedSchema): Fault[] {
  const { schema } = place;
  const own = declaredTypes(schema);
  if (place.origin.isNegated || place.types.length === 0) return [];
  const isLarge = (bound: unknown) => isNumeric(bound) && Math.abs(toNumber(bound)) > 2 ** 31;
  const isAllowed = (type: BsonType) => own.includes(type) || isOfferedBeside(place, type);
  const message = problemWith(own, isAllowed, [schema.minimum, schema.maximum].some(isLarge));
  return message ? [{ rule, schemaPath: place.at(typeKeyword(schema)), message }] : [];
}

const typesOf = ({ operator, operand }: Condition) =>
  operator === "$type" ? [operand].flat().flatMap((name) => typesNamed(isNumeric(name) ? toNumber(name) : name)) : [];

export function queryNumberTypes({ conditions, isNegated, alternatives = [] }: Filter): Fault[] {
  if (isNegated) return [];
  const offered = offeredBy(alternatives, () =>
    alternatives
      .flatMap((branch) => branch.conditions)
      .flatMap((condition) => typesOf(condition).map((type) => `${type} ${condition.field}`)),
  );
  return conditions.flatMap((condition) => {
    const own = typesOf(condition);
    const message = problemWith(own, (type) => own.includes(type) || offered.has(`${type} ${condition.field}`));
    return message ? [{ rule, schemaPath: condition.schemaPath, message }] : [];
  });
}
