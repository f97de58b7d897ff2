import type { Document } from "mongodb";
import { clip, literal, printable } from "../../bson/literal.js";
import { matchingBranches } from "../../rules/keywords/logic.js";
import { isTypeRule, type Violation } from "../../rules/violation.js";
import { phraseOfPattern } from "../../schema/formats.js";
import type { Privacy } from "../privacy/privacy.js";
import { eitherOf, found, oneOfValues, typePhrases } from "./phrases.js";
import type { Wording } from "./wording.js";

/** What a branch wants, where all that it misses is the value's type, its format or one of some values. */
function simpleWants(branch: readonly Violation[], union: Violation): string[] | undefined {
  const atValue = branch.filter(
    ({ steps, field, operand }) => steps.length === union.steps.length && !field && operand,
  );
  const list = atValue.find(({ keyword }) => keyword === "enum");
  if (list) return (list.operand as unknown[]).slice(0, 12).map((value) => literal(value, 40));
  const type = atValue.find(isTypeRule);
  if (type) return typePhrases(type.operand, type.schema);
  const format = atValue.map(({ operand }) => phraseOfPattern(operand)).find(Boolean);
  return format === undefined ? undefined : [format];
}

/** The alternatives of a union that is only a choice of types or values, such as "a string" and "null". */
function simpleAlternatives(union: Violation): string[] | undefined {
  const wants = (union.branches ?? []).map((branch) => simpleWants(branch, union));
  return wants.length > 0 && wants.every((want) => want !== undefined) ? [...new Set(wants.flat())] : undefined;
}

const MOST_ALTERNATIVES_NAMED = 12;

/** What each schema asks for, where they all do nothing but require fields. */
function requiredFields(schemas: unknown): string[] | undefined {
  if (!Array.isArray(schemas) || schemas.length > MOST_ALTERNATIVES_NAMED) return undefined;
  if (!schemas.every((schema) => Object.keys(schema).join() === "required" && schema.required.length <= 4))
    return undefined;
  return schemas.map(({ required }) => required.map((name: string) => literal(name, 40)).join(" with "));
}

function unionMessage(violation: Violation, privacy: Privacy): string {
  const fields = violation.foundType === "object" ? requiredFields(violation.operand) : undefined;
  if (fields) return `must have ${matchingBranches(violation).length > 1 ? "only one of " : ""}${eitherOf(fields)}`;
  const matching = matchingBranches(violation).map((index) => index + 1);
  if (matching.length > 1)
    return `must match exactly one alternative, and matches ${matching.slice(0, 20).join(" and ")}`;
  const wants = simpleAlternatives(violation);
  if (wants && wants.length <= MOST_ALTERNATIVES_NAMED)
    return `must be ${eitherOf(wants)}${found(violation, privacy, "typed")}`;
  return `must match one of ${violation.branches?.length} alternatives, and matches none`;
}

function notMessage(violation: Violation, privacy: Privacy): string {
  const { title: _title, description: _description, ...rules } = violation.operand as Document;
  const type = rules.bsonType ?? rules.type;
  switch (
    Object.keys(rules)
      .sort()
      .join()
      .replace(/bsonType|type/, "type")
  ) {
    case "":
      return "is not allowed";
    case "type":
      return `must not be ${eitherOf(typePhrases(type, rules))}${found(violation, privacy, "typed")}`;
    case "enum":
      return `must not be ${oneOfValues(rules.enum)}${rules.enum.length > 1 ? found(violation, privacy, "content") : ""}`;
    case "pattern":
      if (violation.foundType !== "string") break;
      return `must not match /${printable(clip(rules.pattern, 120))}/${found(violation, privacy)}`;
    case "anyOf": {
      const fields = violation.foundType === "object" ? requiredFields(rules.anyOf) : undefined;
      if (fields) return `must not have ${eitherOf(fields)}`;
      break;
    }
    case "required":
    case "type,required":
    case "required,type":
      if (violation.foundType === "object")
        return `must not have ${rules.required.map((name: string) => literal(name)).join(" together with ")}`;
      break;
    case "type,items":
    case "items,type":
      if (type === "array" && Object.keys(rules.items.not ?? {}).join() === "enum")
        return `must contain ${oneOfValues(rules.items.not.enum)}`;
      if (type === "array" && rules.items.not)
        return `must contain an item that matches ${literal(rules.items.not, 120)}`;
  }
  return `must not match ${literal(rules, 120)}${found(violation, privacy)}`;
}

export const logicWordings: Record<string, Wording> = {
  anyOf: { rule: unionMessage },
  oneOf: {
    rule: unionMessage,
    params(violation) {
      const matching = matchingBranches(violation);
      return { passingSchemas: matching.length > 0 ? matching : null };
    },
  },
  not: { rule: notMessage },
};
