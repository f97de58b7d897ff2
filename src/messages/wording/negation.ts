import type { Document } from "mongodb";
import type { Violation } from "../../check/violation.js";
import { clip, literal, printable } from "../../mongo/bson/literal.js";
import { conditionOf, exactValue } from "./conditions.js";
import { eitherOf, found, oneOfValues } from "./phrases.js";
import { requiredFields } from "./unions.js";
import type { Wording } from "./wording.js";

function notWords({ operand, foundType }: Violation): { rule: string; showsValue?: boolean } {
  const { title: _title, description: _description, ...rules } = operand as Document;
  const keywords = Object.keys(rules)
    .filter((keyword) => keyword !== "bsonType" && keyword !== "type")
    .join();
  if (Object.keys(rules).length === 0) return { rule: "is not allowed" };
  if (keywords === "enum") return { rule: `must not be ${oneOfValues(rules.enum)}`, showsValue: rules.enum.length > 1 };
  if (keywords === "pattern" && foundType === "string")
    return { rule: `must not match /${printable(clip(rules.pattern, 120))}/`, showsValue: true };
  const needed: Document | undefined = keywords === "items" && foundType === "array" ? rules.items.not : undefined;
  if (needed) return { rule: `must contain ${exactValue(needed) ?? `an item ${whereWords(needed)}`}` };
  if (foundType === "object" && keywords !== "") {
    const fields = keywords === "anyOf" ? requiredFields(rules.anyOf) : undefined;
    if (fields) return { rule: `must not have ${eitherOf(fields)}` };
    if (keywords === "required")
      return { rule: `must not have ${rules.required.map((name: string) => literal(name)).join(" together with ")}` };
    const condition = conditionOf(rules);
    if (condition) return { rule: `must not be such that ${condition}` };
  }
  const value = exactValue(rules);
  return { rule: value ? `must not be ${value}` : `must not match ${literal(rules, 120)}`, showsValue: true };
}

function whereWords(schema: Document): string {
  const condition = conditionOf(schema);
  return condition ? `in which ${condition}` : `that matches ${literal(schema, 120)}`;
}

export const negation: Wording = {
  rule: (violation) => notWords(violation).rule,
  found(violation, privacy) {
    const isAboutType = ["bsonType", "type"].some((keyword) => keyword in (violation.operand as Document));
    return notWords(violation).showsValue ? found(violation, privacy, isAboutType ? "typed" : "content") : "";
  },
};
