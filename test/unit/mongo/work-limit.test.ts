import { setTimeout as sleep } from "node:timers/promises";
import { BSON } from "mongodb";
import { expect, test, vi } from "vitest";
import { lazyDocument } from "../../../src/mongo/bson/lazy.js";
import { isRunningLow, OverBudget, runAndKeep, spend } from "../../../src/mongo/work/meter.js";
import { WorkLimit } from "../../../src/mongo/work/work-limit.js";
import { tickingClock } from "../../support/clock.js";

const endless = () => {
  for (;;) spend(1);
};

test("a step that goes on and on is stopped, and the next one runs", async () => {
  tickingClock(1);
  const limit = new WorkLimit(100, 1000);
  await expect(limit.step(endless)).rejects.toThrow(OverBudget);
  expect(await limit.step(() => "next")).toBe("next");
});

test("once the total is used up, no step starts, also under another limit on the same usage", async () => {
  tickingClock(1);
  const usage = { ms: 0 };
  const work = vi.fn();
  await expect(new WorkLimit(100, 1000, usage).step(endless)).rejects.toThrow(OverBudget);
  await expect(new WorkLimit(100, 50, usage).step(work)).rejects.toThrow(OverBudget);
  expect(work).not.toHaveBeenCalled();
});

test("work that is announced as too long is not begun", async () => {
  const work = vi.fn();
  await expect(new WorkLimit(100).step(() => [spend(10_000_000), work()])).rejects.toThrow(OverBudget);
  expect(work).not.toHaveBeenCalled();
});

test("a step learns that its time runs low before it is stopped", async () => {
  tickingClock(1);
  const rounds = await new WorkLimit(100).step(() => {
    let count = 0;
    for (; !isRunningLow(); count++) spend(1000);
    return count;
  });
  expect(rounds).toBeGreaterThan(40);
  expect(isRunningLow()).toBe(false);
});

test("neither work outside a step nor work that is kept is cut short", async () => {
  expect(() => spend(10_000_000)).not.toThrow();
  await expect(new WorkLimit(100).step(() => runAndKeep(() => spend(10_000_000) ?? "kept"))).resolves.toBe("kept");
});

test("many steps at once let the application run between them", async () => {
  // The time slice of an earlier test has to end first.
  await sleep(5);
  tickingClock(4);
  const order = [];
  const step = () =>
    new WorkLimit().step(() => {
      if (order.push("step") === 1) setImmediate(() => order.push("application"));
    });
  await Promise.all(Array.from({ length: 20 }, step));
  expect(order.indexOf("application")).toBeLessThan(5);
  expect(order).toHaveLength(21);
});

test("a large array is read over several attempts, and comes out whole", async () => {
  const items = Array.from({ length: 60_000 }, (_, at) => `item ${at}`);
  const stored = lazyDocument(BSON.serialize({ items }));
  const read = vi.fn(() => [...stored.items]);
  tickingClock(5);

  expect(await new WorkLimit(100).step(read)).toEqual(items);
  expect(read.mock.calls.length).toBeGreaterThan(2);
});
