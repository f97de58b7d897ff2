import type { Document } from "mongodb";
import { conjoin } from "../conjoin.js";
import { isEmpty, type TargetPlace, warn } from "./place.js";

export interface JsonPlace extends TargetPlace {
  /** A reference to one of `TYPE_DEFINITIONS`. */
  readonly typeRef: (name: string) => Document;
  /** What a reference of the input becomes. */
  readonly userRef: (reference: string, loose: boolean) => Document;
}

export type ToJson = (schema: Document, place: JsonPlace) => Document;

export const anyOf = (branches: Document[]): Document =>
  branches.length > 1 ? { anyOf: branches } : (branches[0] ?? { not: {} });

/** Draft 4 ignores whatever stands beside a `$ref`. */
export const extensible = (schema: Document): Document => (schema.$ref === undefined ? schema : { allOf: [schema] });

export function allOf(parts: Document[]): Document {
  const rules = parts.filter((part) => !isEmpty(part));
  return conjoin(rules.length > 1 ? rules.map(extensible) : rules);
}

/** What stands for a rule that draft 4 cannot state. */
export function dropped(place: TargetPlace, keyword: string, what: string, ...steps: string[]): Document {
  warn(place, keyword, `draft 4 cannot express ${what}`, ...steps);
  return place.loose ? {} : { not: {} };
}
