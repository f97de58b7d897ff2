import type { Document } from "mongodb";
import { inSchema } from "../../mongo/bson/fields.js";
import { ALL_TYPES, type BsonType, NUMBER_TYPES } from "../../mongo/bson/type.js";
import type { SchemaProblem } from "../schema-error.js";

/** Where a schema stands, and what is known of the value that it judges. */
export interface TargetPlace {
  readonly schemaPath: string;
  readonly types: readonly BsonType[];
  /** In doubt, a loose translation accepts. Each negation flips this, so that the whole never refuses too much. */
  readonly loose: boolean;
  readonly warnings: Map<string, SchemaProblem>;
}

export const within = <T extends TargetPlace>(place: T, ...steps: (string | number)[]): T => ({
  ...place,
  schemaPath: inSchema(place.schemaPath, ...steps),
});

export const negated = <T extends TargetPlace>(place: T): T => ({ ...place, loose: !place.loose });

/** A rule may be translated several times, and is reported once. */
export function warn(place: TargetPlace, keyword: string, message: string, ...steps: string[]): void {
  const schemaPath = inSchema(place.schemaPath, keyword, ...steps);
  if (!place.warnings.has(schemaPath)) place.warnings.set(schemaPath, { schemaPath, keyword, message });
}

/** Those of the possible types that the schema's `bsonType` allows. */
export function typesOf({ bsonType }: Document, possible: readonly BsonType[] = ALL_TYPES): readonly BsonType[] {
  if (bsonType === undefined) return possible;
  const declared = [bsonType].flat().flatMap((name) => (name === "number" ? NUMBER_TYPES : [name as BsonType]));
  return [...new Set(declared)].filter((type) => possible.includes(type));
}

/** The types' names, with `number` standing for all four of its own. */
export function aliasesOf(types: readonly BsonType[]): string[] {
  const isAnyNumber = NUMBER_TYPES.every((type) => types.includes(type));
  return [...new Set(types.map((type) => (isAnyNumber && NUMBER_TYPES.includes(type) ? "number" : type)))];
}

export const isEmpty = (document: Document): boolean => Object.keys(document).length === 0;

export const entriesOf = (map: Document | undefined): [string, Document][] => Object.entries(map ?? {});

export const pairsOf = <T>(items: readonly T[]): [T, T][] =>
  items.flatMap((first, index) => items.slice(index + 1).map((second): [T, T] => [first, second]));
