import { isDocument } from "../../../mongo/bson/type.js";
import type { Filter } from "../filter.js";
import type { Fault } from "../finding.js";
import type { PlacedSchema } from "../place.js";

// Valid rules on which some releases of the server end their own process.

const rule = "crashes-server";
const CONVERSION = /^\$(?:convert|to(?:Bool|Date|Decimal|Double|Int|Long|ObjectId|String|UUID))$/;

function conversionsIn(expression: unknown): string[] {
  if (Array.isArray(expression)) return expression.flatMap(conversionsIn);
  if (!isDocument(expression) || "$literal" in expression) return [];
  return Object.entries(expression).flatMap(([name, operand]) =>
    CONVERSION.test(name) ? [name] : conversionsIn(operand),
  );
}

export function conversionInExpr({ conditions }: Filter): Fault[] {
  return conditions.flatMap(({ operator, operand, schemaPath }) => {
    const [conversion] = operator === "$expr" ? conversionsIn(operand) : [];
    if (!conversion) return [];
    const message = `MongoDB 8.3.7 can crash when it refuses a write under an $expr with ${conversion}: on that release, store the value in the type that is compared, and leave the conversion out`;
    return [{ rule, schemaPath, message }];
  });
}

export function negatedMaxProperties(place: PlacedSchema): Fault[] {
  const isCounted = place.origin.keyword === "not" && place.group.some(({ schema }) => "maxProperties" in schema);
  if (!isCounted) return [];
  const message =
    "MongoDB 8.0.23 and 8.3.7 can crash on a query whose $jsonSchema has a not of maxProperties, such as a search for invalid documents: write oneOf: [S, {}] in place of not: S, which means the same";
  return [{ rule, schemaPath: place.schemaPath, message }];
}
