import { under } from "../location.js";
import type { Keyword } from "./keyword.js";

export const patternKeyword: Keyword = {
  name: "pattern",
  code({ gen, data, schema }, { js, location, use, patterns, fail }) {
    const matches = use(
      patterns.matcher(schema, { keyword: "pattern", schemaPath: under(location, "pattern").pointer }),
    );
    gen.if(js`typeof ${data} === "string" && ${matches}(${data}) === false`, () => fail());
  },
};
