import { expect, test } from "vitest";
import { readErrInfo } from "../../../src/explain/err-info/read.js";
import { WorkLimit } from "../../../src/mongo/work/work-limit.js";

const lacking = (name, index) => ({ index, details: [{ operatorName: "required", missingProperties: [name] }] });
const union = { operatorName: "anyOf", schemasNotSatisfied: ["a", "b"].map(lacking) };
const errInfo = { details: { operatorName: "$jsonSchema", schemaRulesNotSatisfied: [union] } };

test("a union in errInfo is read without its branches once time runs low", async () => {
  const readAfter = (ms) => new WorkLimit(undefined, undefined, { ms }, 80).step(() => readErrInfo(errInfo).violations);

  expect(await readAfter(0)).toMatchObject([{ keyword: "anyOf", branches: [[{ field: "a" }], [{ field: "b" }]] }]);
  const [late] = await readAfter(100);
  expect([late.keyword, late.branches]).toEqual(["anyOf", undefined]);
});
