// Hints for a stored rule that the application's own schema does not have.
import { isMissingField, isTypeRule } from "../../check/violation.js";
import { isArithmetic } from "../write-facts.js";
import type { Hint } from "./hint.js";

/** The stored validator may also be the newer one, as for an old replica during a deployment. */
const adviseApplying = (database: string) =>
  `if the stored validator is out of date, call applyValidators, or run mongo-why apply ${database} --schema FILE --run`;

export const allowedByCode: Hint = (_violation, { drift }) => {
  if (!drift || drift.model) return undefined;
  return `the code's schema allows this; ${adviseApplying(drift.database)}`;
};

/** The model has a rule of its own here, or differs in which paths there are. */
export const differsInModel: Hint = (violation, { drift }) => {
  if (!drift?.model) return undefined;
  const { name, hasPath, hasSameKeyword } = drift.model;
  const advice = adviseApplying(drift.database);
  if (isMissingField(violation))
    return hasPath ? undefined : `the model ${name} has no such path; add it, or ${advice}`;
  if (violation.keyword === "additionalProperties")
    return hasPath ? `the model ${name} has this path; ${advice}` : undefined;
  return hasSameKeyword && !isTypeRule(violation) ? `the model ${name} allows this; ${advice}` : undefined;
};

/** The server is only stricter than the model, which may be meant. So any other hint comes first. */
export const allowedByModel: Hint = (violation, { drift, write }) => {
  if (!drift?.model?.hasPath) return undefined;
  // Mongoose checks no rule on the result of an `$inc`, so a team may well have left that to the server.
  if (isArithmetic(write.changeAt?.(violation.steps))) return undefined;
  return `the model ${drift.model.name} allows this; ${adviseApplying(drift.database)}`;
};
