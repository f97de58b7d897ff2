import type { Document } from "mongodb";
import { ROOT_SCHEMA, under } from "../../check/location.js";
import type { Violation } from "../../check/violation.js";
import { type Steps, valueAt } from "../../mongo/bson/fields.js";
import { isCiphertext, typeOf } from "../../mongo/bson/type.js";
import { type OnGap, readList } from "./read-schema.js";

// A collection with `encryptedFields` has a validator of its own making, which `listCollections` does not show.

const notEncrypted = (steps: Steps, value?: unknown): Violation => ({
  keyword: "encrypt",
  steps,
  location: under(ROOT_SCHEMA, "encryptedFields"),
  operand: {},
  value,
  foundType: value === undefined ? undefined : typeOf(value),
});

/** Finds each value that should be encrypted and is not, and each array on the way to one, which is not allowed either. */
export function findUnencryptedFields(document: Document, encryptedPaths: readonly string[]): Violation[] {
  const byPath = new Map<string, Violation>();
  for (const path of encryptedPaths) {
    const whole = path.split(".");
    const arrayDepth = whole.findIndex((_, depth) => Array.isArray(valueAt(document, whole.slice(0, depth + 1))));
    const steps = arrayDepth < 0 ? whole : whole.slice(0, arrayDepth + 1);
    const value = valueAt(document, steps);
    if (value !== undefined && !isCiphertext(value)) byPath.set(steps.join("."), notEncrypted(steps, value));
  }
  return [...byPath.values()];
}

/** The same from the rules that `errInfo` lists under `implicitFLESchema`. */
export function readImplicitSchema(rules: unknown, onGap: OnGap, steps: Steps = []): Violation[] {
  return readList(rules, onGap).flatMap((rule) => {
    if (rule.operatorName !== "properties") return [notEncrypted(steps)];
    return readList(rule.propertiesNotSatisfied, onGap).flatMap(({ propertyName, details }) =>
      readImplicitSchema(details, onGap, [...steps, String(propertyName)]),
    );
  });
}
