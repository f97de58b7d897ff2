import type { Document } from "mongodb";
import { clip, printable } from "../../bson/literal.js";
import { inSchema } from "../../bson/paths.js";
import { phraseOfPattern } from "../../schema/formats.js";
import type { Violation } from "../violation.js";
import { found } from "../wording.js";
import type { Keyword } from "./keyword.js";

const LONGEST_READABLE_PATTERN = 40;

function wanted({ operand, schema }: Violation): string {
  const phrase = phraseOfPattern(operand);
  if (phrase) return `must be ${phrase}`;
  // A generator such as Zod gives a format together with its own long pattern for it.
  const beside = (schema?.allOf ?? []).map((part: Document) => phraseOfPattern(part.pattern)).find(Boolean);
  if (beside && String(operand).length > LONGEST_READABLE_PATTERN)
    return `must be ${beside}, in the form that the schema's pattern allows`;
  return `must match /${printable(clip(String(operand), 120))}/`;
}

export const patternKeyword: Keyword = {
  name: "pattern",
  code({ gen, data, schema }, { js, schemaPath, use, patterns, fail }) {
    const matches = use(patterns.matcher(schema, { keyword: "pattern", schemaPath: inSchema(schemaPath, "pattern") }));
    gen.if(js`typeof ${data} === "string" && ${matches}(${data}) === false`, () => fail());
  },
  message: (violation, privacy) => `${wanted(violation)}${found(violation, privacy)}`,
  params: ({ operand }) => ({ pattern: operand }),
};
