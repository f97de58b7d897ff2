import type { Document } from "mongodb";
import { literal, quoted } from "../../../mongo/bson/literal.js";
import { toNumber } from "../../../mongo/bson/numbers.js";
import { isDocument, isNumeric, TYPE_NUMBERS, typeOf } from "../../../mongo/bson/type.js";
import { nearestName } from "../../../schema/nearest-name.js";
import { BSON_TYPES } from "../../../schema/server-grammar.js";
import { unknownTypeMessage } from "../../../schema/type-names.js";
import type { Condition, Filter } from "../filter.js";
import { type Fault, fatal } from "../finding.js";

type Form = readonly [wanted: string, fits: (operand: unknown, holder: Document) => boolean];

const ANYTHING: Form = ["a value", () => true];
const isRegex = (operand: unknown) => typeOf(operand) === "regex";
const isCount = (operand: unknown) =>
  isNumeric(operand) && Number.isInteger(toNumber(operand)) && toNumber(operand) >= 0;
const forms = (table: Record<string, Form>): ReadonlyMap<string, Form> =>
  new Map(Object.entries(table).flatMap(([names, form]) => names.split(" ").map((name) => [name, form] as const)));

const ON_DOCUMENT = forms({
  "$and $or $nor": [
    "a list of at least one filter",
    (operand) => Array.isArray(operand) && operand.length > 0 && operand.every(isDocument),
  ],
  $jsonSchema: ["an object", isDocument],
  "$expr $comment $alwaysTrue $alwaysFalse $ref $id $db": ANYTHING,
});

const ON_FIELD = forms({
  "$eq $exists $bitsAllSet $bitsAllClear $bitsAnySet $bitsAnyClear $geoWithin $geoIntersects $within": ANYTHING,
  "$ne $gt $gte $lt $lte": ["a value other than a regex, which $not can negate", (operand) => !isRegex(operand)],
  "$in $nin $all": ["a list", Array.isArray],
  $type: ["a type, or a list of at least one", (operand) => [operand].flat().length > 0],
  $size: ["a whole number that is not negative", isCount],
  $mod: [
    "[divisor, remainder], with a divisor other than 0",
    (operand) => Array.isArray(operand) && operand.length === 2 && isNumeric(operand[0]) && toNumber(operand[0]) !== 0,
  ],
  $regex: ["a string or a regex", (operand) => typeof operand === "string" || isRegex(operand)],
  $options: ["a string, beside $regex", (operand, holder) => typeof operand === "string" && "$regex" in holder],
  $not: [
    "a regex or an object of operators",
    (operand) => isRegex(operand) || (isDocument(operand) && Object.keys(operand)[0]?.[0] === "$"),
  ],
  $elemMatch: ["an object", isDocument],
});

const ONLY_IN_QUERIES = ["$where", "$text", "$near", "$nearSphere", "$geoNear", "$sampleRate"];

function unknownOperator({ field, operator, schemaPath }: Condition): Fault {
  const fault = (message: string) => fatal("unknown-operator", schemaPath, message);
  if (ONLY_IN_QUERIES.includes(operator)) return fault(`a validator cannot use ${operator}: remove it, or use $expr`);
  if (field === undefined && ON_FIELD.has(operator))
    return fault(`${operator} needs a field: put it under a field's name${operator === "$not" ? ", or use $nor" : ""}`);
  if (field !== undefined && ON_DOCUMENT.has(operator))
    return fault(`${operator} cannot stand under a field: move it to the top of the validator`);
  const meant = nearestName(operator, (field === undefined ? ON_DOCUMENT : ON_FIELD).keys());
  const advice = meant ? `did you mean "${meant}"?` : "correct or remove it";
  return fault(`${quoted(operator)} is not a query operator: ${advice}`);
}

const isTypeAlias = (name: unknown) =>
  isNumeric(name) ? Object.values<number>(TYPE_NUMBERS).includes(toNumber(name)) : BSON_TYPES.includes(name as string);

export function refusedOperators({ conditions }: Filter): Fault[] {
  return conditions.flatMap((condition) => {
    const { field, operator, operand, holder, schemaPath } = condition;
    if (operator.startsWith("$_internal")) return [];
    const form = (field === undefined ? ON_DOCUMENT : ON_FIELD).get(operator);
    if (!form) return unknownOperator(condition);
    const [wanted, fits] = form;
    if (!fits(operand, holder)) {
      const message = `the server refuses ${literal(operand, 60)} as ${operator}: it must be ${wanted}`;
      return fatal("invalid-operand", schemaPath, message);
    }
    const unknownTypes = operator === "$type" ? [operand].flat().filter((name) => !isTypeAlias(name)) : [];
    return unknownTypes.map((name) => fatal("unknown-type", schemaPath, unknownTypeMessage(name)));
  });
}
