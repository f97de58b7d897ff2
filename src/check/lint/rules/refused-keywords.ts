import { literal, quoted } from "../../../mongo/bson/literal.js";
import { isDocument, isNumeric, typeOf } from "../../../mongo/bson/type.js";
import { nearestName } from "../../../schema/nearest-name.js";
import { holdsSchemas } from "../../../schema/positions.js";
import { BSON_TYPES, JSON_TYPES, OPERAND_FORMS, refusedKeywords } from "../../../schema/server-grammar.js";
import { isAnnotation } from "../../../schema/translators/index.js";
import { meantType, unknownTypeMessage } from "../../../schema/type-names.js";
import { type Fault, fatal } from "../finding.js";
import type { PlacedSchema } from "../place.js";

const TRANSLATED = "convertSchema or the wrapper translates it";
const INTEGER_REFUSED = `the server refuses "integer": use bsonType "number" with multipleOf: 1; ${TRANSLATED}`;
const PATTERN_NOT_TEXT = "pattern must be a string: give the source, with flags inline, as in (?i)";
const STANDARD =
  "$ref $schema const format default nullable errorMessage dependentRequired dependentSchemas prefixItems contains propertyNames definitions".split(
    " ",
  );
const INEXPRESSIBLE = ["minContains", "maxContains", "$dynamicRef", "$recursiveRef"];
const OTHER_NAMES: ReadonlyMap<string, string> = new Map(
  Object.entries({ min: "minimum", max: "maximum", regex: "pattern" }),
);

const untranslated = (schemaPath: string, what: string) =>
  fatal("needs-conversion", schemaPath, `the server refuses ${what}: ${TRANSLATED}`);

function unknownKeyword(keyword: string, operand: unknown, schemaPath: string): Fault {
  if (STANDARD.includes(keyword) || holdsSchemas(keyword) || isAnnotation(keyword))
    return untranslated(schemaPath, quoted(keyword));
  if (INEXPRESSIBLE.includes(keyword))
    return fatal("unknown-keyword", schemaPath, `the server cannot enforce ${keyword}: remove it`);
  const meant = OTHER_NAMES.get(keyword) ?? nearestName(keyword, [...OPERAND_FORMS.keys(), ...STANDARD]);
  const otherwise = isDocument(operand) ? "if it is a field, move it into properties" : "remove it";
  const advice = meant ? `did you mean "${meant}"?` : otherwise;
  return fatal("unknown-keyword", schemaPath, `${quoted(keyword)} is not a keyword: ${advice}`);
}

function typeFaults(keyword: string, operand: unknown, schemaPath: string): Fault[] {
  const known = keyword === "type" ? JSON_TYPES : BSON_TYPES;
  const names = [operand].flat().filter((name) => !known.includes(name as string) && !isDocument(name));
  return names.map((name) => {
    if (name === "integer") return fatal("needs-conversion", schemaPath, INTEGER_REFUSED);
    const meant = BSON_TYPES.includes(name as string) ? (name as string) : meantType(name);
    if (keyword !== "type" || !meant || known.includes(meant))
      return fatal("unknown-type", schemaPath, unknownTypeMessage(name));
    if (meant === "bool") return fatal("unknown-type", schemaPath, unknownTypeMessage(name, "boolean"));
    return fatal("unknown-type", schemaPath, `${literal(name, 60)} is not a JSON type: write bsonType: "${meant}"`);
  });
}

/** The name of a form that standard JSON Schema allows and the server does not. */
function standardForm(keyword: string, operand: unknown): string | undefined {
  if (keyword.startsWith("exclusive") && isNumeric(operand)) return `a number as ${keyword}`;
  if (keyword === "required" && Array.isArray(operand) && operand.length === 0) return "an empty required";
  if (keyword === "enum" && Array.isArray(operand) && operand.length > 0) return "repeated values in enum";
  if (keyword === "pattern" && typeof operand === "string") return "JavaScript's own regex syntax";
  if (!holdsSchemas(keyword)) return undefined;
  const children = isDocument(operand) ? Object.values(operand) : [operand].flat();
  const takesOneSchema = keyword === "not" || keyword === "items";
  const hasFlag =
    children.some((child) => typeof child === "boolean") && (takesOneSchema || typeof operand === "object");
  return hasFlag ? `a boolean as a schema in ${keyword}` : undefined;
}

function operandFault(keyword: string, operand: unknown, schemaPath: string): Fault {
  const form = standardForm(keyword, operand);
  if (form) return untranslated(schemaPath, form);
  if (keyword === "pattern" && typeOf(operand) === "regex") return fatal("regex-literal", schemaPath, PATTERN_NOT_TEXT);
  const isFlag = keyword === "required" && typeof operand === "boolean";
  const advice = isFlag
    ? "list the field's name in its parent's required"
    : `it must be ${OPERAND_FORMS.get(keyword)?.wanted}`;
  return fatal("invalid-operand", schemaPath, `the server refuses ${literal(operand, 60)} as ${keyword}: ${advice}`);
}

export function refusedSchemaKeywords(place: PlacedSchema): Fault[] {
  return refusedKeywords(place.schema).flatMap((keyword) => {
    const [operand, schemaPath] = [place.schema[keyword], place.at(keyword)];
    if (!OPERAND_FORMS.has(keyword)) return unknownKeyword(keyword, operand, schemaPath);
    if (keyword === "type" && place.schema.bsonType !== undefined)
      return fatal("type-with-bson-type", schemaPath, "the server refuses type beside bsonType: keep only bsonType");
    const faults = keyword === "type" || keyword === "bsonType" ? typeFaults(keyword, operand, schemaPath) : [];
    return faults.length > 0 ? faults : operandFault(keyword, operand, schemaPath);
  });
}

export function emptyPropertyName(place: PlacedSchema): Fault[] {
  const { properties } = place.schema;
  if (!isDocument(properties) || !Object.hasOwn(properties, "")) return [];
  const message =
    "a property with an empty name aborts MongoDB 5.0 and 6.0 once a document breaks it: remove or rename it";
  return [fatal("empty-property-name", place.at("properties", ""), message)];
}
