import fc from "fast-check";
import { Double, Int32 } from "mongodb";
import { expect, test } from "vitest";
import { Privacy } from "../../../src/messages/privacy/privacy.js";
import { keyValue, ValueCounts } from "../../../src/tools/audit/value-counts.js";

function countAll(values, path = "a") {
  const counts = new ValueCounts();
  const privacy = new Privacy({ values: "show" });
  for (const value of values) counts.add(keyValue(value, [[path]], privacy));
  return counts.result();
}

test("values that read alike are counted apart", () => {
  const [long, other] = ["a", "b"].map((end) => "x".repeat(500) + end);
  const { values } = countAll([long, long, other, new Int32(1), new Double(1), "1"]);
  expect(values.map(({ count }) => count)).toEqual([2, 1, 1, 1, 1]);
});

test("secrets are counted by their type, and are not kept", () => {
  const { values } = countAll(["one", "two"], "password");
  expect(values).toEqual([{ value: "a string", count: 2 }]);
  expect(values[0].stored).toBeUndefined();
});

test("a common value that comes late, among thousands of others, is found", () => {
  const values = Array.from({ length: 20_000 }, (_, index) =>
    index > 10_000 && index % 40 === 0 ? "n/a" : `v${index}`,
  );
  expect(countAll(values).values[0]).toEqual({ value: '"n/a"', count: 249, isLowerBound: true });
});

test("a count is exact unless it is marked, and is never too high", () => {
  const skewed = fc.tuple(fc.nat(600), fc.nat(600)).map((pair) => `v${Math.min(...pair)}`);
  const holds = (all) => {
    const { values, others } = countAll(all);
    for (const { stored, count, isLowerBound } of values) {
      const real = all.filter((one) => one === stored).length;
      if (isLowerBound) expect(count).toBeLessThanOrEqual(real);
      else expect(count).toBe(real);
    }
    expect(values.reduce((sum, { count }) => sum + count, others)).toBe(all.length);
  };
  fc.assert(fc.property(fc.array(skewed, { maxLength: 2000, size: "max" }), holds), { seed: 1, numRuns: 40 });
});
