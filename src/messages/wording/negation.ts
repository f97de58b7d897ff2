import type { Document } from "mongodb";
import type { Violation } from "../../check/violation.js";
import { literal } from "../../mongo/bson/literal.js";
import { describeExactly, schemaRequirement } from "./conditions.js";
import type { Wording } from "./index.js";
import { eitherOf, found, oneOfValues, patternText } from "./phrases.js";
import { asConditional, must, not, present, type Requirement } from "./requirement.js";
import { requiredFields } from "./unions.js";

function describeContains(needed: Document): Requirement {
  const value = describeExactly(needed);
  if (value) return must("contain", value);
  const item = schemaRequirement(needed);
  return item ? { kind: "someItem", item } : must("contain", `an item that matches ${literal(needed, 120)}`);
}

/** `keywords` are those of `rules`, but for its type. */
function describeForbiddenObject(rules: Document, keywords: string): Requirement | undefined {
  const fields = keywords === "anyOf" ? requiredFields(rules.anyOf) : undefined;
  if (fields) return not(must("have", eitherOf(fields)));
  if (keywords === "required")
    return not(must("have", rules.required.map((name: string) => literal(name)).join(" together with ")));
  const forbidden = schemaRequirement(rules);
  if (!forbidden) return undefined;
  const demand = asConditional(not(forbidden));
  return demand.kind === "when" ? { ...demand, kind: "breach" } : { kind: "breach", demand };
}

function describeNegation({ operand, foundType }: Violation): { rule: Requirement; showsValue?: boolean } {
  const { title: _title, description: _description, ...rules } = operand as Document;
  const keywords = Object.keys(rules)
    .filter((keyword) => keyword !== "bsonType" && keyword !== "type")
    .join();
  if (Object.keys(rules).length === 0) return { rule: not(present()) };
  if (keywords === "enum") return { rule: not(must("be", oneOfValues(rules.enum))), showsValue: rules.enum.length > 1 };
  if (keywords === "pattern" && foundType === "string")
    return { rule: not(must("match", patternText(rules.pattern))), showsValue: true };
  if (keywords === "items" && foundType === "array" && rules.items.not)
    return { rule: describeContains(rules.items.not) };
  const ofObject = foundType === "object" && keywords !== "" ? describeForbiddenObject(rules, keywords) : undefined;
  if (ofObject) return { rule: ofObject };
  const value = describeExactly(rules);
  return { rule: not(value ? must("be", value) : must("match", literal(rules, 120))), showsValue: true };
}

export const negation: Wording = {
  rule: (violation) => describeNegation(violation).rule,
  found(violation, privacy) {
    const isAboutType = ["bsonType", "type"].some((keyword) => keyword in (violation.operand as Document));
    return describeNegation(violation).showsValue ? found(violation, privacy, isAboutType ? "typed" : "content") : "";
  },
};
