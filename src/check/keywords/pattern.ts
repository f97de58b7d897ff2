import { inSchema } from "../../mongo/bson/paths.js";
import type { Keyword } from "./keyword.js";

export const patternKeyword: Keyword = {
  name: "pattern",
  code({ gen, data, schema }, { js, schemaPath, use, patterns, fail }) {
    const matches = use(patterns.matcher(schema, { keyword: "pattern", schemaPath: inSchema(schemaPath, "pattern") }));
    gen.if(js`typeof ${data} === "string" && ${matches}(${data}) === false`, () => fail());
  },
};
