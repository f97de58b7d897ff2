import { referencesIn } from "../../rules/clauses.js";
import type { Filter } from "../filter.js";
import type { Fault } from "../finding.js";
import { ALL_TYPES } from "../types.js";

const rule = "now-variable";
const ADVICE = "compare with a field that the write sets, or check the time in the application";

export function nowVariable({ conditions }: Filter): Fault[] {
  return conditions.flatMap(({ field, operator, operand, schemaPath }): Fault[] => {
    if (field !== undefined && operand === "$$NOW")
      return [{ rule, schemaPath, message: `outside $expr, "$$NOW" is only a string: ${ADVICE}` }];
    if (operator !== "$expr" || !referencesIn(operand).some((name) => /^\$\$NOW(?:\.|$)/.test(name))) return [];
    const message = `$$NOW has no value in a validator on MongoDB 4.4 to 6.0, so each write that reaches it is refused: ${ADVICE}`;
    return [{ rule, schemaPath, message, rulesOut: ALL_TYPES }];
  });
}
