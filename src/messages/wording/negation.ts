// The words for the keyword `not`.

import type { Document } from "mongodb";
import type { Violation } from "../../check/violation.js";
import { literal } from "../../mongo/bson/literal.js";
import { isDocument } from "../../mongo/bson/type.js";
import { describeExactly, schemaRequirement } from "./conditions.js";
import type { Wording } from "./index.js";
import { eitherOf, found, oneOfValues, patternText } from "./phrases.js";
import { asConditional, must, not, present, type Requirement } from "./requirement.js";
import { requiredFields } from "./unions.js";

/** `contains` is stored as `not: { items: { not: needed } }`. */
function describeContains(needed: Document): Requirement {
  const value = describeExactly(needed);
  if (value) return must("contain", value);
  const item = schemaRequirement(needed);
  return item ? { kind: "someItem", item } : must("contain", `an item that matches ${literal(needed, 120)}`);
}

/** `keywords` lists the keywords of `rules` other than its type, joined by commas. */
function describeForbiddenObject(rules: Document, keywords: string): Requirement | undefined {
  const fields = keywords === "anyOf" ? requiredFields(rules.anyOf) : undefined;
  if (fields) return not(must("have", eitherOf(fields)));
  if (keywords === "required") {
    const names: string[] = rules.required;
    return not(must("have", names.map((name) => literal(name)).join(" together with ")));
  }
  const forbidden = schemaRequirement(rules);
  if (!forbidden) return undefined;
  const demand = asConditional(not(forbidden));
  return demand.kind === "when" ? { ...demand, kind: "breach" } : { kind: "breach", demand };
}

/** The schema under `not`, without its annotations. */
function readForbiddenRules({ operand }: Violation): Document {
  const { title: _title, description: _description, ...rules } = isDocument(operand) ? operand : {};
  return rules;
}

function describeNegation(violation: Violation): { rule: Requirement; showsValue?: boolean } {
  const { foundType } = violation;
  const rules = readForbiddenRules(violation);
  const besidesType = Object.keys(rules).filter((keyword) => keyword !== "bsonType" && keyword !== "type");
  const keywords = besidesType.join();
  if (Object.keys(rules).length === 0) return { rule: not(present()) };
  if (keywords === "enum") return { rule: not(must("be", oneOfValues(rules.enum))), showsValue: rules.enum.length > 1 };
  if (keywords === "pattern" && foundType === "string")
    return { rule: not(must("match", patternText(rules.pattern))), showsValue: true };
  if (keywords === "items" && foundType === "array" && rules.items.not)
    return { rule: describeContains(rules.items.not) };
  if (foundType === "object" && keywords !== "") {
    const rule = describeForbiddenObject(rules, keywords);
    if (rule) return { rule };
  }
  const value = describeExactly(rules);
  return { rule: not(value ? must("be", value) : must("match", literal(rules, 120))), showsValue: true };
}

export const negation: Wording = {
  rule: (violation) => describeNegation(violation).rule,
  found(violation, privacy) {
    if (!describeNegation(violation).showsValue) return "";
    const { bsonType, type } = readForbiddenRules(violation);
    return found(violation, privacy, bsonType || type ? "typed" : "content");
  },
};
