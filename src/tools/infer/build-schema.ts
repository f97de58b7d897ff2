// Writes findings as a `$jsonSchema`.
import type { Document } from "mongodb";
import { type BsonType, isNumberType } from "../../mongo/bson/type.js";
import type { FieldFinding, Finding } from "./findings.js";

function nameTypes(types: readonly BsonType[]): string[] {
  const numbers = types.filter(isNumberType);
  // The driver sends a whole JavaScript number as an int and any other as a double, so "double" alone would refuse 5.
  const isAnyNumber = numbers.length > 1 || numbers[0] === "double";
  const names = [...new Set(types.map((type) => (isAnyNumber && isNumberType(type) ? "number" : type)))];
  return names.sort((left, right) => Number(left === "null") - Number(right === "null") || left.localeCompare(right));
}

function describeField(field: FieldFinding): [string, Document] {
  // An insert gives an ObjectId to each document that lacks an _id.
  const getsId = field.steps.length === 1 && field.name === "_id" && field.seen < field.outOf && !field.isRequired;
  return [field.name, describe(field, getsId ? ["objectId"] : [])];
}

function describe({ types, enum: found, fields, items }: Finding, moreTypes: readonly BsonType[] = []): Document {
  const names = nameTypes([...types.filter(({ isKept }) => isKept).map(({ type }) => type), ...moreTypes]);
  const required = fields.filter(({ isRequired }) => isRequired).map(({ name }) => name);
  const members = found?.members.map(([text]) => text);
  return {
    ...(names.length > 0 && { bsonType: names.length === 1 ? names[0] : names }),
    ...(members && { enum: names.includes("null") ? [...members, null] : members }),
    ...(required.length > 0 && { required }),
    ...(fields.length > 0 && { properties: Object.fromEntries(fields.map(describeField)) }),
    ...(items && { items: describe(items) }),
  };
}

export const buildSchema = (root: Finding): Document => ({ bsonType: "object", ...describe(root) });
