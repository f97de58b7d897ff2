import { describe, expect, test } from "vitest";
import { explainValidation, fieldErrors } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase({ monitorCommands: false });
const closed = { $jsonSchema: { additionalProperties: false, properties: { _id: {} } } };
const list = (length, item) => Array.from({ length }, (_, index) => item(index));
const keys = (count, prefix = "k") => Object.fromEntries(list(count, (index) => [prefix + index, 1]));

describe.for([
  ["an explained error", explainValidation],
  ...(server.hasErrInfo ? [["the driver's own error", (collection) => collection]] : []),
])("the list stays within its limits, for %s", ([, wrap]) => {
  async function errorsOf(rows) {
    const collection = wrap(await server.collection({ validator: closed }));
    return fieldErrors(await refusal(collection.insertMany(rows, { ordered: false })));
  }

  test("gives 1,000 entries, and each row's first before any row's second", async () => {
    const errors = await errorsOf(list(400, () => keys(4)));
    expect(errors.map(({ index }) => index)).toEqual(list(400, (row) => list(row < 200 ? 3 : 2, () => row)).flat());
  });

  test("lists 1,000 rows, and says where more have failed", async () => {
    expect((await errorsOf(list(1000, () => keys(1)))).at(-1)).toMatchObject({ path: "k0", index: 999 });
    const errors = await errorsOf(list(1003, () => keys(1)));
    expect(errors).toHaveLength(1000);
    expect(errors.at(-1)).toEqual({
      path: "",
      keyword: "omitted",
      code: "invalid",
      params: {},
      message: "was not saved, like 3 later rows not listed here",
      index: 999,
    });
  });

  test("clips a long name, and stays small", async () => {
    const errors = await errorsOf(list(900, () => ({ ["k".repeat(300)]: 1 })));
    expect(errors[0].path).toBe(`${"k".repeat(199)}…`);
    expect(errors.at(-1)).toMatchObject({ keyword: "omitted", index: errors.length - 1 });
    expect(JSON.stringify(errors).length).toBeLessThan(200_000);
  });
});

test.runIf(server.hasErrInfo)("rows that cost too much to read are not listed one by one", async () => {
  const collection = await server.collection({ validator: { $jsonSchema: { required: Object.keys(keys(100)) } } });
  const errors = fieldErrors(
    await refusal(
      collection.insertMany(
        list(150, () => ({})),
        { ordered: false },
      ),
    ),
  );
  expect(errors.at(-1)).toMatchObject({ keyword: "omitted", index: 101 });
});
