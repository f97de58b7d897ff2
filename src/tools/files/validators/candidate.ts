import type { Document } from "mongodb";
import { isDocument } from "../../../mongo/bson/type.js";
import { isLibrarySchema } from "../../../schema/sources/index.js";
import { isTable } from "./table.js";

/** The database that a script has turned to. Where it has turned to none, both are absent. */
export interface Database {
  /** Its name, where the file gives that. */
  readonly database?: string;
  /** Tells it from the script's other databases, with or without a name. It may hold a password, and is never shown. */
  readonly databaseKey?: string;
}

/** One of the validators in a file. */
export interface Candidate extends Database {
  /** What `FILE#NAME` selects it by, the usual name first. */
  readonly names: readonly string[];
  /** The collection that the file gives it to. */
  readonly collection?: string;
  /** Its key in a table of validators, where that reads as a collection's name. */
  readonly key?: string;
  readonly line?: number;
  /** The offset of the call that sets it, which a loop makes for several collections. */
  readonly source?: number;
  /** It is taken only by its name, as any constant of a script can be. */
  readonly isHidden?: boolean;
  /** It is a model or a schema of Mongoose. */
  readonly isOfMongoose?: boolean;
  /** Whether it is the schema of a subdocument in a model that has been loaded by now. */
  readonly isEmbedded?: () => boolean;
  /** A JSON pointer to it, where its references lead to other parts of the file. */
  readonly pointer?: string;
  /** A bare schema, a validator, or the options around one. It throws where the value needs running. */
  read(): unknown;
}

const TELLING_NAMES = [
  "$jsonSchema",
  "validator",
  "bsonType",
  "properties",
  "$schema",
  "$expr",
  "$and",
  "$or",
  "$nor",
  "required",
  "anyOf",
  "oneOf",
  "allOf",
];

/** Among the exports or constants of a script, which may be anything. */
export const hasValidatorNames = (names: readonly unknown[]): boolean =>
  names.some((name) => TELLING_NAMES.includes(name as string));

export const isLikeValidator = (value: unknown): boolean =>
  isLibrarySchema(value) || (isDocument(value) && hasValidatorNames(Object.keys(value)));

/** `users` names a collection, and `userSchema` names a schema. */
export const asCollectionName = (key: string): string | undefined =>
  /schema|validat|(?<=.)rules?$/i.test(key) ? undefined : key;

const isCollectionInfo = (value: unknown): value is Document =>
  isDocument(value) &&
  isDocument(value.options) &&
  (Array.isArray(value.indexes) ||
    (typeof value.name === "string" &&
      (value.info ?? value.type ?? value.idIndex ?? value.options.validator) !== undefined));

function ofCollections(infos: readonly Document[]): Candidate[] {
  return infos
    .filter(({ options }) => options?.validator !== undefined)
    .map(({ name, collectionName, options }) => {
      const collection: string | undefined = collectionName ?? name;
      return { names: collection === undefined ? [] : [collection], collection, read: () => options };
    });
}

function ofOpenApi(content: Document): Candidate[] {
  const [table, place] = content.swagger
    ? [content.definitions, "/definitions"]
    : [content.components?.schemas, "/components/schemas"];
  const entries = Object.entries(isDocument(table) ? table : {});
  return entries.map(([name, schema]) => ({ names: [name], pointer: `${place}/${name}`, read: () => schema }));
}

/** The validators in a value: what mongodump, `getCollectionInfos()` or OpenAPI put around them is taken away. */
export function candidatesIn(content: unknown): Candidate[] {
  if (isLibrarySchema(content)) return [{ names: [], read: () => content }];
  const infos: unknown[] = [(content as Document | undefined)?.cursor?.firstBatch ?? content].flat();
  if (infos.length > 0 && infos.every(isCollectionInfo)) return ofCollections(infos as Document[]);
  if (!isDocument(content) || (Array.isArray(content.indexes) && Object.keys(content).length === 1)) return [];
  if (typeof (content.openapi ?? content.swagger) === "string") return ofOpenApi(content);
  const { collMod, create, validator, validationLevel, validationAction } = content;
  // One bare schema under a name is more likely a mistake, as in `{ jsonSchema: … }`, which lint reports.
  const [first, second] = Object.values(content);
  const isWhole = isLibrarySchema(first) || (first?.$jsonSchema ?? first?.validator) !== undefined;
  if (isTable(content) && (second !== undefined || isWhole))
    return Object.entries(content).map(([name, value]) => ({
      names: [name],
      key: asCollectionName(name),
      read: () => value,
    }));
  const collection = (validator ?? validationLevel ?? validationAction) ? (collMod ?? create) : undefined;
  return [{ names: typeof collection === "string" ? [collection] : [], collection, read: () => content }];
}
