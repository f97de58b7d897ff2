import { firstRepeat } from "../../check/keywords/arrays.js";
import { sizeOf } from "../../check/keywords/sizes.js";
import type { Violation } from "../../check/violation.js";
import { valueAt } from "../../mongo/bson/fields.js";
import { pathText } from "../../mongo/bson/literal.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import type { Wording } from "./index.js";
import { count, describeValue } from "./phrases.js";
import { must, not, present, when } from "./requirement.js";

function foundSize(violation: Violation): string {
  const size = sizeOf(violation);
  return size === undefined ? "" : `, found ${size}`;
}

const sizeWording = (bound: string, noun: string): Wording => ({
  rule: ({ operand }) => must("have", `${bound} ${count(toNumber(operand), noun)}`),
  // The length of a hidden text is hidden too.
  found: (violation, privacy) => (noun === "character" && privacy.hides(violation.steps) ? "" : foundSize(violation)),
  params: ({ operand }) => ({ limit: toNumber(operand) }),
});

const additionalItems: Wording = {
  rule({ schema }) {
    if (schema?.items === undefined) return must("have", "no items beyond those that the schema lists");
    return must("have", `at most ${count(schema.items.length, "item")}`);
  },
  found: (violation) => (violation.schema?.items === undefined ? "" : foundSize(violation)),
  params: ({ schema }) => ({ limit: schema?.items?.length }),
};

const uniqueItems: Wording = {
  rule: () => not(must("repeat", "an item")),
  found({ value, steps }, privacy) {
    const repeat = firstRepeat(value);
    if (!repeat) return "";
    const [first, second] = repeat;
    // The two are equal, so a secret in either place is a secret in both.
    const [atFirst, atSecond] = repeat.map((index) =>
      describeValue(valueAt(value, [String(first)]), [...steps, String(index)], privacy, "content"),
    );
    return `, found ${atFirst === atSecond ? atFirst : "the same"} at ${first} and ${second}`;
  },
  params({ value }) {
    const repeat = firstRepeat(value);
    return repeat ? { i: repeat[1], j: repeat[0] } : {};
  },
};

const dependencies: Wording = {
  rule: ({ trigger = "" }) => when(present(pathText(trigger)), present()),
  params({ operand, trigger = "", field }) {
    const needed = [valueAt(operand, [trigger]) ?? field].flat();
    return { property: trigger, missingProperty: field, depsCount: needed.length, deps: needed.join(", ") };
  },
};

export const containerWordings: Record<string, Wording> = {
  minLength: sizeWording("at least", "character"),
  maxLength: sizeWording("at most", "character"),
  minItems: sizeWording("at least", "item"),
  maxItems: sizeWording("at most", "item"),
  minProperties: sizeWording("at least", "field"),
  maxProperties: sizeWording("at most", "field"),
  additionalItems,
  uniqueItems,
  required: { rule: () => present(), params: ({ field }) => ({ missingProperty: field }) },
  additionalProperties: { rule: () => not(present()), params: ({ field }) => ({ additionalProperty: field }) },
  dependencies,
};
