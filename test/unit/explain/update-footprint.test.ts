import { expect, test } from "vitest";
import { listWrittenPaths, mayBeResultOf } from "../../../src/explain/update/footprint.js";
import { asSent } from "../../../src/mongo/bson/typed.js";

const updateOf = (change) => asSent({ filter: {}, change });

test("operators write their paths, and $rename both its ends", () => {
  const update = updateOf({ $set: { "a.$[x].b": 1 }, $rename: { c: "d.e" } });
  expect(listWrittenPaths(update)).toEqual([["a", "$[x]", "b"], ["c"], ["d", "e"]]);
});

test("a pipeline or a replacement may write anywhere", () => {
  expect(listWrittenPaths(updateOf([{ $set: { a: 1 } }]))).toBeUndefined();
  expect(listWrittenPaths(updateOf({ a: 1 }))).toBeUndefined();
});

test.each([
  [{ $set: { "a.b": 1 } }, { a: { b: 1 } }, { a: { b: 2 } }],
  [{ $set: { "a.$[].b": 1 } }, { a: [{ b: 1 }] }, { a: [{ b: 1 }, {}] }],
  [{ $set: { "a.$": 1 } }, { a: [2, 1] }, { a: [2] }],
  [{ $unset: { "a.0": "" } }, { a: [null] }, { a: [1] }],
  [{ $unset: { a: "" } }, {}, { a: null }],
  [{ $rename: { a: "b" } }, {}, { a: 1 }],
  [{ $inc: { a: 1 } }, { a: 7 }, {}],
  [{ $max: { a: 5 } }, { a: 6 }, { a: 4 }],
  [{ $currentDate: { a: true } }, { a: new Date(0) }, { a: "today" }],
  [{ $push: { a: 1 } }, { a: [2, 1] }, { a: [2] }],
  [{ $push: { a: { $each: [1], $slice: 1 } } }, { a: [2] }, {}],
  [{ $addToSet: { a: "x" } }, { a: ["X"] }, { a: [1] }],
  [{ $pull: { a: 1 } }, { a: [2] }, { a: [1] }],
  [{ a: 1 }, { _id: 1, a: 1 }, { _id: 1, a: 1, b: 1 }],
])("%j may have left %j, but not %j", (change, possible, impossible) => {
  expect(mayBeResultOf(asSent(possible), updateOf(change))).toBe(true);
  expect(mayBeResultOf(asSent(impossible), updateOf(change))).toBe(false);
});
