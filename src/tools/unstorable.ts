import type { Document } from "mongodb";
import type { Issue } from "../messages/issue.js";
import { isDocument, typeOf } from "../mongo/bson/type.js";
import { byteSize, MAX_BYTES } from "../mongo/bson/typed.js";

// What a server refuses whatever the validator says.

/** The document itself is the first level. An empty object counts too, as it does on MongoDB 4.4. */
const MOST_LEVELS = 180;
const DBREF_NAME = /^\$(?:ref|id|db)$/;

export function bsonIssue(message: string, path = ""): Issue {
  return { keyword: "bson", path, message, instancePath: path && `/${path}`, schemaPath: "#", params: {} };
}

const isContainer = (value: unknown): value is Document => Array.isArray(value) || isDocument(value);
const valuesIn = (value: unknown): unknown[] => (isContainer(value) ? Object.values(value) : []);

const isDeeperThan = (levels: number, value: unknown): boolean =>
  isContainer(value) && (levels === 0 || valuesIn(value).some((inner) => isDeeperThan(levels - 1, inner)));

function hasDollarName(value: unknown): boolean {
  const names = isDocument(value) ? Object.keys(value) : [];
  const isReference = names[0] === "$ref" && names[1] === "$id";
  const isRefused = (name: string) => name.startsWith("$") && !(isReference && DBREF_NAME.test(name));
  return names.some(isRefused) || valuesIn(value).some(hasDollarName);
}

export function findIdIssue(id: unknown): Issue | undefined {
  if (typeof id !== "object") return undefined;
  if (Array.isArray(id)) return bsonIssue("must not be an array", "_id");
  if (typeOf(id) === "regex") return bsonIssue("must not be a regular expression", "_id");
  return hasDollarName(id) ? bsonIssue("must not hold a name that starts with $", "_id") : undefined;
}

/** Why no server would store this typed document. */
export function findStorageIssue(document: Document): Issue | undefined {
  if (isDeeperThan(MOST_LEVELS, document)) return bsonIssue(`must be nested at most ${MOST_LEVELS} levels deep`);
  if (byteSize(document) > MAX_BYTES) return bsonIssue("must be at most 16 MB as BSON");
  return findIdIssue(document._id);
}
