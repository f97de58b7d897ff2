import type { Document } from "mongodb";
import { mapFields } from "../../../mongo/bson/fields.js";
import { isDocument, isNumberType, typeOf } from "../../../mongo/bson/type.js";

// A printed `errInfo` has `undefined` wherever a part was left out, cut off or could not be read.

const VALUE = /^(?:consideredValues?|specifiedAs|failingDocumentId)$/;
const LIST_OF_REPORTS = /^(?:details|failingDependencies|\w+Satisfied)$/;
/** A field that fails under one of these is not at fault if another alternative is met. */
const ALTERNATIVES = /^(?:anyOf|oneOf|not|\$or|\$nor|\$not)$/;

export function isWhole(value: unknown): boolean {
  return Array.isArray(value) || isDocument(value) ? Object.values(value).every(isWhole) : value !== undefined;
}

/** Printing may change a value's type, as from a date to a string. */
function hasKeptType({ consideredType, consideredValue, operatorName }: Document): boolean {
  if (consideredType === undefined) return !/^(?:bsonType|\$?type)$/.test(operatorName);
  const printedType = typeOf(consideredValue);
  return consideredType === printedType || (isNumberType(consideredType) && isNumberType(printedType));
}

/** The alternatives that are left of a union would seem to be all that it has. */
function lacksAlternatives(report: Document): boolean {
  if (!/^(?:anyOf|oneOf|\$or)$/.test(report.operatorName)) return false;
  const listed: unknown = report.schemasNotSatisfied ?? report.clausesNotSatisfied ?? report.matchingSchemaIndexes;
  return !Array.isArray(listed) || listed.includes(undefined);
}

/** Drops the values that printing has changed, such as a clipped list or a date that became a string. */
export function withoutChangedValues(report: unknown): unknown {
  if (!isDocument(report)) return report;
  if (lacksAlternatives(report)) return {};
  return mapFields(report, (child, name) => {
    if (name === "consideredValue" && !hasKeptType(report)) return undefined;
    if (VALUE.test(name)) return isWhole(child) ? child : undefined;
    if (!Array.isArray(child)) return withoutChangedValues(child);
    // An empty report is read as a gap.
    if (LIST_OF_REPORTS.test(name)) return child.map((item) => withoutChangedValues(item ?? {}));
    return child.filter((item) => item !== undefined);
  });
}

/** The deepest fields that a report names as invalid, as dotted paths. */
export function fieldsAtFault(report: unknown, steps: readonly string[] = []): string[] {
  if (Array.isArray(report)) return report.flatMap((item) => fieldsAtFault(item, steps));
  if (!isDocument(report) || ALTERNATIVES.test(report.operatorName)) return [];
  const step = report.propertyName ?? report.failingProperty ?? report.itemIndex;
  const inner = step === undefined ? steps : [...steps, String(step)];
  const lists = Object.keys(report).filter((name) => LIST_OF_REPORTS.test(name));
  const deeper = lists.flatMap((name) => fieldsAtFault(report[name], inner));
  return deeper.length > 0 || step === undefined ? deeper : [inner.join(".")];
}
