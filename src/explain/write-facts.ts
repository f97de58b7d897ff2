import type { Document } from "mongodb";
import { identityKey } from "../bson/equality.js";
import { isIndex } from "../bson/fields.js";
import { type Steps, valueAt } from "../bson/paths.js";
import { isDocument } from "../bson/type.js";
import type { WriteFacts } from "../issues/hints/hint.js";
import { holdsUndefined } from "../issues/hints/writes.js";
import { pathOf, type Violation, withBranches } from "../rules/violation.js";
import { changeKind } from "../update/update.js";
import type { Write } from "./write.js";

/** The operands that an operator writes at or above a path, each with the steps that are left below it. */
function operandsOver(operands: unknown, steps: Steps): [unknown, Steps][] {
  return Object.entries(isDocument(operands) ? operands : {}).flatMap(([path, operand]): [unknown, Steps][] => {
    const written = path.split(".");
    const covers = written.every(
      (step, depth) => step === steps[depth] || (step.startsWith("$") && isIndex(steps[depth] ?? "")),
    );
    return covers ? [[operand, steps.slice(written.length)]] : [];
  });
}

const ruleKey = (violation: Violation) => `${violation.schemaPath} ${pathOf(violation)}`;

/** A fault counts as old only if the update left the value as it was. A missing or extra field has none. */
function storedFaults(stored: readonly Violation[]): (violation: Violation) => boolean {
  const byRule = new Map(withBranches(stored).map((violation) => [ruleKey(violation), violation]));
  const seen = ({ field, value, fields }: Violation) => identityKey(field ?? (fields ? [...fields.values()] : value));
  return (violation) => {
    const old = byRule.get(ruleKey(violation));
    return old !== undefined && ((old.value === violation.value && !old.fields) || seen(old) === seen(violation));
  };
}

/** The document that a write met. */
interface Past {
  /** What it broke, and `undefined` where there was none and the write makes a new one. */
  readonly storedViolations: readonly Violation[] | undefined;
}

export function factsOf(write: Write, past: Past | undefined): WriteFacts {
  const stored = past?.storedViolations;
  if (write.kind === "insert") return { gaveUndefined: (steps) => holdsUndefined(write.document, steps) };
  const change = write.change as Document;
  const kind = changeKind(write);
  if (kind === "replacement") return { gaveUndefined: (steps) => holdsUndefined(change, steps) };
  const under = (operators: string[], steps: Steps) =>
    operators.flatMap((name) => operandsOver(valueAt(change, [name]), steps));
  return {
    upserted: past !== undefined && stored === undefined && kind === "operators",
    wasStored: stored?.length ? storedFaults(stored) : undefined,
    gaveUndefined: (steps) =>
      under(["$set", "$setOnInsert"], steps).some(([operand, rest]) => holdsUndefined(operand, rest)) ||
      under(["$push", "$addToSet"], steps).some(
        ([operand, rest]) => rest.length > 0 && holdsUndefined(operand, rest.slice(1)),
      ),
    pushedArray: (steps) =>
      ["$push", "$addToSet"].find((name) =>
        under([name], steps).some(([operand, rest]) => Array.isArray(operand) && rest.length === 1),
      ),
  };
}
