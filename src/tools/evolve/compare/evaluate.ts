import type { Document } from "mongodb";
import { getPattern } from "../../../check/run.js";
import { equalityKey } from "../../../mongo/bson/compare.js";
import { getField } from "../../../mongo/bson/fields.js";
import { compareNumbers, isMultipleOf, isNotANumber } from "../../../mongo/bson/numbers.js";
import { type BsonType, isNumberType, typeOf } from "../../../mongo/bson/type.js";
import { matchesQuickly } from "../../../mongo/pattern/samples.js";
import { memoize } from "../../../util/memoize.js";
import type { Formula, RuleOf, ValueRule } from "./formula.js";

/** `undefined` is for what only a server can tell. */
export type Truth = boolean | undefined;

const negated = (truth: Truth): Truth => (truth === undefined ? undefined : !truth);

function every<Item>(items: Iterable<Item>, test: (item: Item) => Truth): Truth {
  let all: Truth = true;
  for (const item of items) {
    const truth = test(item);
    if (truth === false) return false;
    if (truth === undefined) all = undefined;
  }
  return all;
}

export function matches(source: string, text: string): Truth {
  const pattern = getPattern(source);
  if (!pattern.needsServer(text)) return pattern.test(text);
  return (pattern.test(text) && matchesQuickly(source, text)) || undefined;
}

/** Whether a rule about many fields is about this one. The server matches names by their bytes, which agree in ASCII. */
export function covers(rule: RuleOf<"matching" | "others">, name: string): Truth {
  const isMatch = (source: string) =>
    /^[ -~]*$/.test(name + source) ? matches(source.replace(/^\(\*UTF8?\)/, ""), name) : undefined;
  if (rule.kind === "matching") return isMatch(rule.source);
  return !rule.names.includes(name) && every(rule.sources, (source) => negated(isMatch(source)));
}

export function appliesTo(rule: ValueRule, type: BsonType): boolean {
  switch (rule.kind) {
    case "bound":
    case "multipleOf":
      return isNumberType(type);
    case "size":
      return type === rule.of;
    case "pattern":
      return type === "string";
    case "unique":
    case "items":
      return type === "array";
    case "has":
    case "field":
    case "matching":
    case "others":
      return type === "object";
    default:
      return true;
  }
}

const getEnumKeys = memoize(({ values }: RuleOf<"enum">) => new Set(values.map(equalityKey)));

export type Bound = Pick<RuleOf<"bound">, "limit" | "side" | "exclusive">;

export function keepsBound(value: unknown, { limit, side, exclusive }: Bound): boolean {
  const order = compareNumbers(value, limit) * side;
  return order > 0 || (order === 0 && !exclusive);
}

function holdsRule(rule: RuleOf<ValueRule["kind"]>, value: unknown): Truth {
  const document = value as Document;
  switch (rule.kind) {
    case "type":
      return rule.types.includes(typeOf(value));
    case "enum":
      return getEnumKeys(rule).has(equalityKey(value));
    case "bound":
      return !isNotANumber(value) && keepsBound(value, rule);
    case "multipleOf":
      return isMultipleOf(value, rule.divisor);
    case "size": {
      const { length } = typeof value === "string" ? [...value] : Object.keys(document);
      return length >= rule.least && length <= rule.most;
    }
    case "pattern":
      return matches(rule.source, value as string);
    case "unique":
      return new Set(document.map(equalityKey)).size === document.length;
    case "items":
      return every(document.slice(rule.first, rule.last + 1), (item) => holds(rule.inner, item));
    case "has":
      return getField(document, rule.name) !== undefined;
    case "field":
      return getField(document, rule.name) === undefined || holds(rule.inner, document[rule.name]);
    case "matching":
    case "others":
      return every(Object.keys(document), (name) =>
        negated(every([covers(rule, name), negated(holds(rule.inner, document[name]))], (truth) => truth)),
      );
    default:
      return undefined;
  }
}

export function holds(formula: Formula, value: unknown): Truth {
  if (formula.kind === "not") return negated(holds(formula.inner, value));
  if (!("parts" in formula)) return !appliesTo(formula, typeOf(value)) || holdsRule(formula, value);
  if (formula.kind === "and") return every(formula.parts, (part) => holds(part, value));
  return negated(every(formula.parts, (part) => negated(holds(part, value))));
}
