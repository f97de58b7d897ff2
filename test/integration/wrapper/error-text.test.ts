import { expect, test, vi } from "vitest";
import { explainValidation, serializeError } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";
import { STOCK, stocked } from "../../support/stock.js";

const server = await scratchDatabase();

test.for([
  ["an insert", (stock) => stock.insertOne({ name: "tea", qty: 0 })],
  ["an update", (stock) => stock.findOneAndUpdate({}, { $inc: { qty: -5 } })],
  ["a batch", (stock) => stock.insertMany([{ name: "tea", qty: 0 }])],
])("message: false leaves the text of %s as the driver made it, and still reports", async ([, write]) => {
  const bare = await server.collection({ validator: STOCK }, stocked(2));
  const [onError, log] = [vi.fn(), vi.fn()];
  const { message } = await refusal(write(bare));
  const error = await refusal(write(explainValidation(bare, { message: false, onError, logger: { error: log } })));
  const [heading, ...frames] = error.stack.split("\n");
  expect([error.message, heading]).toEqual([message, `${error.name}: ${message}`]);
  expect(error.cause.message).toContain("qty must be at least 1");
  expect(frames.filter((line) => !line.startsWith("    at "))).toEqual([]);
  expect([issuesOf(error), serializeError(error).explanation.paths]).toEqual([[["minimum qty"]], ["qty"]]);
  expect(onError).toHaveBeenCalledExactlyOnceWith(error.explanation, error);
  expect(log).toHaveBeenCalledExactlyOnceWith(expect.anything(), expect.stringContaining("qty must be at least 1"));
});

test("scrub still cuts a value out of the server's text", async () => {
  const stock = await server.collection({ validator: STOCK }, [{ _id: "MARKER", name: "tea" }]);
  const wrapped = explainValidation(stock, { message: false, scrub: true });
  const error = await refusal(wrapped.insertMany([{ _id: "MARKER", name: "tea" }, {}], { ordered: false }));
  expect(error.message).toMatch(/^E11000 .* dup key: \[hidden\]$/);
  expect(error.stack).not.toMatch(/MARKER|required/);
});

test("a frozen error is thrown as it is, and still reported", async () => {
  const handle = await server.collection({ validator: STOCK });
  const frozen = Object.freeze(await refusal(handle.insertOne({})));
  handle.insertOne = () => Promise.reject(frozen);
  const onError = vi.fn();
  expect(await refusal(explainValidation(handle, { onError }).insertOne({}))).toBe(frozen);
  expect(issuesOf(onError.mock.calls[0][0])).toEqual([["required name"]]);
});
