import { clip, printable } from "../../bson/literal.js";
import { inSchema } from "../../bson/paths.js";
import { found } from "../wording.js";
import type { Keyword } from "./keyword.js";

export const patternKeyword: Keyword = {
  name: "pattern",
  code({ gen, data, schema }, { js, schemaPath, use, patterns, fail }) {
    const matches = use(patterns.matcher(schema, { keyword: "pattern", schemaPath: inSchema(schemaPath, "pattern") }));
    gen.if(js`typeof ${data} === "string" && ${matches}(${data}) === false`, () => fail());
  },
  message: (violation, privacy) =>
    `must match /${printable(clip(String(violation.operand), 120))}/${found(violation, privacy)}`,
  params: ({ operand }) => ({ pattern: operand }),
};
