import type { Document } from "mongodb";
import { inSchema, mapFields } from "../mongo/bson/fields.js";
import { isDocument } from "../mongo/bson/type.js";
import { keywordsWhere } from "../mongo/keywords.js";

// Where schemas stand inside a schema. Everything else is data or a name, however much it looks like a keyword.

/** These hold a schema, or a list of them. The server does not know those that are spelled out here. */
const DIRECT = new Set([
  ...keywordsWhere(({ holds }) => holds === "direct"),
  ..."prefixItems unevaluatedItems contains unevaluatedProperties propertyNames if then else".split(" "),
]);
/** These hold a schema under each name. */
export const BY_NAME: ReadonlySet<string> = new Set([
  ...keywordsWhere(({ holds }) => holds === "by name"),
  "dependentSchemas",
  "definitions",
  "$defs",
]);

type ChildChange = (child: Document, steps: (string | number)[]) => unknown;

/** A keyword's operand, with each object schema in it changed. */
export function mapOperand(keyword: string, operand: unknown, change: ChildChange): unknown {
  const visit = (child: unknown, ...steps: (string | number)[]) =>
    isDocument(child) ? change(child, [keyword, ...steps]) : child;
  if (BY_NAME.has(keyword)) return isDocument(operand) ? mapFields(operand, visit) : operand;
  if (!DIRECT.has(keyword)) return operand;
  return Array.isArray(operand) ? operand.map((child, index) => visit(child, index)) : visit(operand);
}

export const holdsSchemas = (keyword: string): boolean => DIRECT.has(keyword) || BY_NAME.has(keyword);

export function mapChildren(schema: Document, change: ChildChange): Document {
  return mapFields(schema, (operand, keyword) => mapOperand(keyword, operand, change));
}

export interface SchemaAtPath {
  readonly schema: Document;
  readonly schemaPath: string;
}

/** A schema and all those inside it, parents first. An object that stands in several places is listed once. */
export function listSchemas(root: unknown, rootPath = "#"): SchemaAtPath[] {
  const found = new Map<Document, SchemaAtPath>();
  const visit = (schema: Document, schemaPath: string): void => {
    if (found.has(schema)) return;
    found.set(schema, { schema, schemaPath });
    mapChildren(schema, (child, steps) => visit(child, inSchema(schemaPath, ...steps)));
  };
  if (isDocument(root)) visit(root, rootPath);
  return [...found.values()];
}

/** A validator with each `$jsonSchema` in it changed. The top-level one has the schema path `#`. */
export function mapJsonSchemas(
  validator: Document,
  change: (schema: Document, schemaPath: string) => unknown,
  parentPath = "#",
): Document {
  return mapFields(validator, (operand, name) => {
    const schemaPath = inSchema(parentPath, name);
    if (name === "$jsonSchema") return change(operand as Document, parentPath === "#" ? "#" : schemaPath);
    if (!/^\$(?:and|or|nor)$/.test(name) || !Array.isArray(operand)) return operand;
    return operand.map((part, index) =>
      isDocument(part) ? mapJsonSchemas(part, change, inSchema(schemaPath, index)) : part,
    );
  });
}

export function jsonSchemasOf(validator: Document): [schema: Document, schemaPath: string][] {
  const schemas: [Document, string][] = [];
  mapJsonSchemas(validator, (schema, schemaPath) => schemas.push([schema, schemaPath]));
  return schemas;
}

/** Each `$jsonSchema` of a validator, and all the schemas inside it. */
export const listAllSchemas = (validator: Document): SchemaAtPath[] =>
  jsonSchemasOf(validator).flatMap(([root, rootPath]) => listSchemas(root, rootPath));

export interface PlacedPattern {
  readonly pattern: string;
  readonly schemaPath: string;
}

/** The patterns of one schema, leaving aside those of the schemas inside it. */
export function ownPatterns({ schema, schemaPath }: SchemaAtPath): PlacedPattern[] {
  const { pattern, patternProperties } = schema;
  const names = isDocument(patternProperties) ? Object.keys(patternProperties) : [];
  const placed = names.map((name) => ({ pattern: name, schemaPath: inSchema(schemaPath, "patternProperties", name) }));
  return typeof pattern === "string" ? [...placed, { pattern, schemaPath: inSchema(schemaPath, "pattern") }] : placed;
}

export const holdsEncrypt = (validator: Document): boolean =>
  listAllSchemas(validator).some(({ schema }) => "encrypt" in schema);
