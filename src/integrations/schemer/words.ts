import type { BSONRegExp, Document } from "mongodb";
import { allowedTypes } from "../../check/keywords/types.js";
import { isQueryRule, isRuleKnown, matchingBranches, type Violation } from "../../check/violation.js";
import { HIDDEN, Privacy } from "../../messages/privacy/privacy.js";
import { shownSteps } from "../../messages/privacy/shown-steps.js";
import { WORDINGS as OUR_WORDINGS } from "../../messages/wording/index.js";
import { queryMessage } from "../../messages/wording/queries.js";
import { equalityKey } from "../../mongo/bson/compare.js";
import { valueAt } from "../../mongo/bson/fields.js";
import { isDocument, typeOf } from "../../mongo/bson/type.js";
import { promoted } from "../../mongo/bson/typed.js";

type Params = Record<string, unknown>;

export interface Words {
  /** Where Ajv 6 has another name for the rule. */
  readonly keyword?: string;
  readonly params: Params;
  readonly message: string;
}

/** What `String` gives for the value that was written. A document's own `toString` field is only a field. */
function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.map((item) => (item == null ? "" : textOf(item))).join();
  if (isDocument(value)) return "[object Object]";
  if (typeOf(value) !== "regex" || !(value as BSONRegExp).pattern) return String(promoted(value));
  return `/${(value as BSONRegExp).pattern}/${(value as BSONRegExp).options}`;
}

function foundText({ value, steps, foundType }: Violation, privacy: Privacy): string {
  if (value === undefined) return String(foundType);
  if (privacy.hides(steps, true)) return HIDDEN;
  return textOf(Array.isArray(value) ? privacy.mask(value, steps, true) : value);
}

/** Ajv 6 searches from the end, and which pair it names depends on whether the items have a simple `type`. */
function repeatedPair({ value, schema }: Violation): Params | undefined {
  if (!Array.isArray(value)) return undefined;
  const keys = value.map(equalityKey);
  const types = allowedTypes(valueAt(schema, ["items", "type"]) ?? "object");
  if (!types.includes("object") && !types.includes("array")) {
    const later = new Map<string, number>();
    for (const [index, key] of [...keys.entries()].reverse()) {
      if (!types.includes(typeOf(value[index]))) continue;
      if (later.has(key)) return { i: index, j: later.get(key) };
      later.set(key, index);
    }
  }
  const earlier = new Map<string, number>();
  let pair: Params | undefined;
  for (const [index, key] of keys.entries()) {
    if (earlier.has(key)) pair = { i: index, j: earlier.get(key) };
    earlier.set(key, index);
  }
  return pair;
}

/** `params` are Ajv 8's, most of which Ajv 6 shares. */
type Wording = (params: Params, violation: Violation, privacy: Privacy, validator?: Document) => Words;

const saying =
  (message: (params: Params) => string): Wording =>
  (params) => ({ params, message: message(params) });

const bound =
  (exclusiveName: string): Wording =>
  ({ comparison, limit }) => {
    const exclusive = !String(comparison).endsWith("=");
    const params = { comparison, limit, exclusive };
    return { keyword: exclusive ? exclusiveName : undefined, params, message: `should be ${comparison} ${limit}` };
  };

const tooManyItems = saying(({ limit }) => `should NOT have more than ${limit} items`);

const WORDINGS: Record<string, Wording> = {
  bsonType: (params, violation, privacy) => ({
    params,
    message: `should be ${[violation.operand].flat().join(", ")} got ${foundText(violation, privacy)}`,
  }),
  type: ({ type }) => ({ params: { type: String(type) }, message: `should be ${type}` }),
  enum: saying(() => "should be equal to one of the allowed values"),
  minimum: bound("exclusiveMinimum"),
  maximum: bound("exclusiveMaximum"),
  multipleOf: saying(({ multipleOf }) => `should be multiple of ${multipleOf}`),
  minLength: saying(({ limit }) => `should NOT be shorter than ${limit} characters`),
  maxLength: saying(({ limit }) => `should NOT be longer than ${limit} characters`),
  pattern: saying(({ pattern }) => `should match pattern "${pattern}"`),
  minItems: saying(({ limit }) => `should NOT have fewer than ${limit} items`),
  maxItems: tooManyItems,
  additionalItems: tooManyItems,
  uniqueItems(_params, violation) {
    const pair = repeatedPair(violation);
    const which = pair ? ` (items ## ${pair.j} and ${pair.i} are identical)` : "";
    return { params: pair ?? {}, message: `should NOT have duplicate items${which}` };
  },
  minProperties: saying(({ limit }) => `should NOT have fewer than ${limit} properties`),
  maxProperties: saying(({ limit }) => `should NOT have more than ${limit} properties`),
  required: saying(({ missingProperty }) => `should have required property '${missingProperty}'`),
  additionalProperties: (_params, violation, privacy, validator) => ({
    params: { additionalProperty: shownSteps(violation, privacy, validator).at(-1) },
    message: "should NOT have additional properties",
  }),
  dependencies: saying(
    ({ property, deps, depsCount }) =>
      `should have ${depsCount === 1 ? "property" : "properties"} ${deps} when property ${property} is present`,
  ),
  not: saying(() => "should NOT be valid"),
  anyOf: saying(() => "should match some schema in anyOf"),
  oneOf(_params, violation) {
    const matching = matchingBranches(violation).slice(0, 2);
    const params = { passingSchemas: matching.length > 0 ? matching : null };
    return { params, message: "should match exactly one schema in oneOf" };
  },
};

/** The `params` and `message` that Ajv 6 gives. A query operator, which it does not know, is worded in its manner. */
export function wordsOf(violation: Violation, privacy: Privacy, validator?: Document): Words {
  const { keyword, operand } = violation;
  if (isQueryRule(violation)) {
    const message = queryMessage(violation, new Privacy({ values: "hide" })).replace(/\bmust\b/, "should");
    return { params: operand === undefined ? {} : { operand: promoted(operand) }, message };
  }
  const wording = Object.hasOwn(WORDINGS, keyword) ? WORDINGS[keyword] : undefined;
  // A truncated errInfo names the keyword alone.
  if (!wording || !isRuleKnown(violation))
    return { params: { keyword }, message: `should pass "${keyword}" keyword validation` };
  return wording(OUR_WORDINGS.get(keyword)?.params?.(violation) ?? {}, violation, privacy, validator);
}
