import { describe, expect, test } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { matchers } from "../../../src/integrations/testing/index.js";
import { scratchDatabase } from "../../support/database.js";
import { setNodeEnv } from "../../support/environment.js";

expect.extend(matchers);

const { collection, hasErrInfo } = await scratchDatabase();
const validator = {
  $jsonSchema: {
    required: ["price"],
    properties: { qty: { minimum: 1 }, contact: { anyOf: [{ required: ["email"] }, { required: ["phone"] }] } },
  },
};
const bare = await collection({ validator }, [{ _id: 1, price: 1, qty: 1 }]);
const orders = explainValidation(bare);

describe("toMatchValidator", () => {
  test("passes, with and without .not", () => {
    expect({ price: 1 }).toMatchValidator(validator);
    expect({}).not.toMatchValidator(validator.$jsonSchema);
  });

  test("fails with every issue", () => {
    const failing = () => expect({ qty: -4 }).toMatchValidator(validator);
    expect(failing).toThrow(/price +is required/);
    expect(failing).toThrow(/qty +must be at least 1, found -4/);
    expect(() => expect({ price: 1 }).not.toMatchValidator(validator)).toThrow("not to match the validator");
  });

  test("takes the options of createValidator", () => {
    expect(() => expect({ price: 1, qty: -4 }).toMatchValidator(validator, { values: "hide" })).toThrow(
      /^[^4]*qty[^4]*$/,
    );
  });

  test("counts the issues of a long list", () => {
    const schema = { properties: { list: { items: { minimum: 1 } } } };
    expect(() => expect({ list: Array(60).fill(0) }).toMatchValidator(schema)).toThrow("… and 10 more");
  });

  test("gives no answer where only a server has one", () => {
    const query = { $expr: { $lt: ["$from", "$to"] } };
    expect(() => expect({}).toMatchValidator(query)).toThrow("Only a server can decide $expr");
    expect(() => expect({}).not.toMatchValidator(query)).toThrow("Only a server can decide $expr");
  });
});

describe("toFailValidation", () => {
  test("passes for the path, the keyword, both or neither", async () => {
    for (const expected of [undefined, { path: "qty" }, { keyword: "minimum" }, { path: "qty", keyword: "minimum" }])
      await expect(orders.updateOne({ _id: 1 }, { $inc: { qty: -5 } })).toFailValidation(expected);
  });

  test("wants the path and the keyword in one issue", async () => {
    await expect(orders.insertOne({ qty: 0 })).not.toFailValidation({ path: "qty", keyword: "required" });
  });

  test("looks in every document of a batch, and in the branches of a union", async () => {
    const batch = orders.insertMany([{}, { price: 1, contact: {} }], { ordered: false });
    await expect(batch).toFailValidation({ path: "contact.phone" });
  });

  test("takes a function, and follows .rejects", async () => {
    await expect(() => orders.insertOne({})).toFailValidation({ path: "price" });
    await expect(orders.insertOne({})).rejects.toFailValidation({ path: "price" });
    await expect(expect(orders.insertOne({})).rejects.toFailValidation({ path: "qty" })).rejects.toThrow("is required");
  });

  test("goes by errInfo for an unwrapped collection", async () => {
    await expect(bare.insertOne({})).toFailValidation();
    const outcome = await matchers.toFailValidation(bare.insertOne({}), { path: "price" });
    expect(outcome.pass).toBe(hasErrInfo);
  });

  test("fails with the explanation", async () => {
    await expect(expect(orders.insertOne({})).toFailValidation({ path: "qty" })).rejects.toThrow(
      /to fail validation at "qty":\nDocument failed validation in .*: price is required/,
    );
    await expect(expect(orders.insertOne({})).not.toFailValidation()).rejects.toThrow(
      /not to fail.*\n.*price is required/,
    );
  });

  test("tells an accepted write", async () => {
    await expect(orders.insertOne({ price: 1 })).not.toFailValidation();
    await expect(expect(orders.insertOne({ price: 1 })).toFailValidation()).rejects.toThrow("it was accepted");
  });

  test("throws any other error, with .not too", async () => {
    const duplicate = () => orders.insertOne({ _id: 1, price: 1 });
    await expect(expect(duplicate).toFailValidation()).rejects.toThrow("E11000");
    await expect(expect(duplicate).not.toFailValidation()).rejects.toThrow("E11000");
  });

  test("refuses a write that was awaited", async () => {
    const result = await orders.insertOne({ price: 1 });
    await expect(expect(result).not.toFailValidation()).rejects.toThrow("do not await the write first");
  });

  test.each([{ field: "price" }, "price", 121, null, { path: /price/ }])("refuses to expect %o", async (expected) => {
    await expect(expect(orders.insertOne({})).not.toFailValidation(expected)).rejects.toThrow(
      "takes { path, keyword }",
    );
  });
});

test.for([undefined, "production"])("the matchers print and match as well where NODE_ENV is %s", async (name) => {
  setNodeEnv(name);
  expect(() => expect({ price: 1, qty: -4 }).toMatchValidator(validator)).toThrow("must be at least 1, found -4");
  const stock = { $jsonSchema: { properties: { bins: { additionalProperties: { minimum: 1 } } } } };
  const bins = explainValidation(await collection({ validator: stock }, [{ bins: { old: 0 } }]));
  await expect(bins.insertOne({ bins: { a: 0 } })).toFailValidation({ path: "bins.a" });
  await expect(bins.insertOne({ bins: { a: 0 } })).not.toFailValidation({ path: "bins.b" });
  if (hasErrInfo) await expect(bins.updateOne({}, { $set: { n: 1 } })).toFailValidation({ path: "bins.old" });
  await expect(expect(bins.insertOne({ bins: { a: 0 } })).not.toFailValidation()).rejects.toThrow("must be at least 1");
});
