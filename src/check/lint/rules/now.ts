import { ALL_TYPES } from "../../../mongo/bson/type.js";
import { listReferences } from "../../clauses.js";
import type { Filter } from "../filter.js";
import type { Fault } from "../finding.js";

const rule = "now-variable";
const ADVICE = "compare with a field that the write sets, or check the time in the application";

export function nowVariable({ conditions }: Filter): Fault[] {
  return conditions.flatMap(({ field, operator, operand, schemaPath }): Fault[] => {
    if (field !== undefined && operand === "$$NOW")
      return [{ rule, schemaPath, message: `outside $expr, "$$NOW" is only a string: ${ADVICE}` }];
    if (operator !== "$expr" || !listReferences(operand).some((name) => /^\$\$NOW(?:\.|$)/.test(name))) return [];
    const message = `in a validator, $$NOW is not the time of the write: it stays at the time when the server loaded the validator, or on older servers has no value and refuses the write; ${ADVICE}`;
    return [{ rule, schemaPath, message, rulesOut: ALL_TYPES }];
  });
}
