import type { Document } from "mongodb";
import { findDecisiveTag, type Tag } from "../../check/tags.js";
import { isTypeRule, matchingBranches, type Violation } from "../../check/violation.js";
import { clip, literal, pathText, printable } from "../../mongo/bson/literal.js";
import { abbreviatePattern } from "../../schema/ecmascript/spellings.js";
import { phraseOfPattern } from "../../schema/formats.js";
import { describeExactly, schemaRequirement } from "./conditions.js";
import type { Wording } from "./index.js";
import { allOf, atMost, eitherOf, found, oneOfValues, typePhrases } from "./phrases.js";
import { statementText } from "./print.js";
import { must, type Requirement } from "./requirement.js";
import { LONGEST_PATTERN, validChoices, validValue } from "./valid-value.js";

const MOST_ALTERNATIVES_NAMED = 12;

/** Unknown where the union comes from `errInfo` alone. */
const listBranchSchemas = ({ operand }: Violation): Document[] => (Array.isArray(operand) ? operand : []);

/** Each alternative's title, or else its tag, its required fields, what `describe` makes of it, or its number. */
function nameBranches(union: Violation, describe: (schema: Document) => string | undefined): string[] {
  const schemas = listBranchSchemas(union);
  const tag = findDecisiveTag(schemas);
  const nameBranch = (schema: Document | undefined, index: number) => {
    const title = schema?.title ?? union.branches?.[index]?.find((inner) => inner.title !== union.title)?.title;
    if (typeof title === "string" && title !== "") return printable(clip(title, 60));
    if (!schema) return undefined;
    if (tag) return `${pathText(tag.name)} ${oneOfValues(tag.lists[index] ?? [])}`;
    if (schema.required) return `one with ${allOf(atMost(4, schema.required.map(pathText)))}`;
    return describe(schema);
  };
  const lastMatching = Math.max(-1, ...(union.matching ?? []));
  const length = Math.max(schemas.length, union.branches?.length ?? 0, lastMatching + 1);
  const names = Array.from({ length }, (_, index) => nameBranch(schemas[index], index));
  return names.map((name, index) => {
    if (name === undefined) return `alternative ${index + 1}`;
    return names.indexOf(name) === names.lastIndexOf(name) ? name : `${name} (alternative ${index + 1})`;
  });
}

/** For the lines of a union's branches. Each line gives the branch's rules, so its name does not. */
export const alternativeNames = (union: Violation): string[] => nameBranches(union, () => undefined);

function describeBranch(schema: Document): string | undefined {
  const value = validValue([schema]);
  if (value) return clip(value, 80);
  const condition = schemaRequirement(schema);
  return condition && clip(statementText(condition), 80);
}

/** What a branch wants, where it is a kind of value that a few words describe. */
function listBranchChoices(branch: readonly Violation[], depth: number, schema?: Document): string[] | undefined {
  const atValue = branch.filter(({ steps, field, operand }) => steps.length === depth && !field && operand);
  const inner = branch.length === 1 ? atValue.find(({ branches }) => branches) : undefined;
  if (inner) return matchingBranches(inner).length === 0 ? listUnionChoices(inner) : undefined;
  const list = atValue.find(({ keyword }) => keyword === "enum")?.operand;
  if (Array.isArray(list)) return list.slice(0, MOST_ALTERNATIVES_NAMED).map((value) => literal(value, 40));
  const type = atValue.find(isTypeRule);
  if (type) return validChoices([type.schema ?? {}]) ?? typePhrases(type.operand, type.schema);
  const format = atValue.map(({ operand }) => phraseOfPattern(operand)).find(Boolean);
  if (format) return [format];
  if (!schema || !describeExactly(schema)) return undefined;
  return abbreviatePattern(schema.pattern ?? "").length > LONGEST_PATTERN ? undefined : validChoices([schema]);
}

function listUnionChoices(union: Violation): string[] | undefined {
  const schemas = listBranchSchemas(union);
  const depth = union.steps.length;
  const wants = (union.branches ?? []).map((branch, index) => listBranchChoices(branch, depth, schemas[index]));
  if (wants.length === 0 || !wants.every((want) => want !== undefined)) return undefined;
  return [...new Set(wants.flat())];
}

/** The alternatives of a union that is only a choice of types or values, such as "a string" and "null". */
function simpleAlternatives(union: Violation): string | undefined {
  const words = listUnionChoices(union);
  if (!words || words.length > MOST_ALTERNATIVES_NAMED || words.join().length > 300) return undefined;
  return eitherOf(words);
}

/** What each schema asks for, where they all do nothing but require fields. */
export function requiredFields(schemas: readonly Document[]): string[] | undefined {
  const onlyRequires = (schema: Document) => Object.keys(schema).join() === "required" && schema.required.length <= 4;
  if (schemas.length === 0 || schemas.length > MOST_ALTERNATIVES_NAMED || !schemas.every(onlyRequires))
    return undefined;
  return schemas.map(({ required }) => required.map((name: string) => literal(name, 40)).join(" with "));
}

/** `anyOf: [{ not: A }, B]` says that B must hold when A does. */
function describeImplication(union: Violation): UnionWords | undefined {
  const schemas = listBranchSchemas(union);
  const premise = schemas.findIndex((schema) => Object.keys(schema).join() === "not");
  if (schemas.length !== 2 || premise < 0) return undefined;
  const condition = schemaRequirement(schemas[premise]?.not);
  return condition && { rule: { kind: "breach", condition }, consequence: union.branches?.[1 - premise] };
}

export interface UnionWords {
  readonly rule: Requirement;
  readonly showsValue?: boolean;
  /** Each alternative's issues are worth a line. */
  readonly listsBranches?: boolean;
  /** The one branch whose issues complete the sentence. */
  readonly consequence?: readonly Violation[];
}

/** The tag that would tell apart the branches of a `oneOf` that match, if only the object had it. */
export function findMissingTag(union: Violation): Tag | undefined {
  if (union.foundType !== "object") return undefined;
  const matching = matchingBranches(union);
  const tag = findDecisiveTag(listBranchSchemas(union).filter((_, index) => matching.includes(index)));
  return tag && !tag.name.includes(".") ? tag : undefined;
}

function describeSeveralMatches(union: Violation, matching: number[]): UnionWords {
  const tag = findMissingTag(union);
  if (tag) {
    const name = pathText(tag.name);
    const outcome = `without ${name} it matches ${matching.length} alternatives, and only one may match`;
    return { rule: must("have", `${name}: ${oneOfValues(tag.values)}; ${outcome}`) };
  }
  const names = nameBranches(union, describeBranch).filter((_, index) => matching.includes(index));
  const matched = atMost(MOST_ALTERNATIVES_NAMED, names);
  // A schema for fields is met by any value that is no object, so such a value matches them all.
  const schemas = listBranchSchemas(union);
  const isAboutFields = matching.every((index) => schemas[index]?.required ?? schemas[index]?.properties);
  if (isAboutFields && union.foundType !== undefined && union.foundType !== "object") {
    const described = validValue([{ oneOf: schemas }]);
    const wanted = described?.startsWith("an object") ? described : "an object";
    return { rule: must("be", `${wanted}, as ${eitherOf(matched)}`), showsValue: true };
  }
  const both = matched.length === 2 ? "both " : "";
  return { rule: must("match", `exactly one alternative, and matches ${both}${allOf(matched)}`) };
}

/** The words for a union in which no one branch stands out, or in which several match. */
export function unionWords(union: Violation): UnionWords {
  const matching = matchingBranches(union);
  const fields = union.foundType === "object" ? requiredFields(listBranchSchemas(union)) : undefined;
  if (fields && matching.length > 1) return { rule: must("have", `only one of ${eitherOf(fields)}`) };
  if (fields) return { rule: must("have", eitherOf(fields)) };
  if (matching.length > 1) return describeSeveralMatches(union, matching);
  const simple = simpleAlternatives(union);
  if (simple) return { rule: must("be", simple), showsValue: true };
  const tag = findDecisiveTag(listBranchSchemas(union));
  const lacksTag = (branch: readonly Violation[]) =>
    branch.some(({ field, steps }) => field === tag?.name && steps.length === union.steps.length);
  if (tag && union.branches?.every(lacksTag))
    return { rule: must("have", `${pathText(tag.name)}: ${oneOfValues(tag.values)}`), listsBranches: true };
  const rule = must("match", `one of ${union.branches?.length} alternatives, and matches none`);
  return describeImplication(union) ?? { rule, listsBranches: true };
}

const union: Wording = {
  rule: (violation) => unionWords(violation).rule,
  found: (violation, privacy) => (unionWords(violation).showsValue ? found(violation, privacy, "typed") : ""),
};

export const unionWordings: Record<string, Wording> = {
  anyOf: union,
  oneOf: {
    ...union,
    params(violation) {
      const matching = matchingBranches(violation);
      return { passingSchemas: matching.length > 0 ? matching : null };
    },
  },
};
