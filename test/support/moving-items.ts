import fc from "fast-check";
import { expect } from "vitest";
import { repairCollection, undoRepair } from "../../src/index.js";
import { propertyRuns } from "./property.js";

const QTY = { bsonType: "int", minimum: 1 };
const validator = { properties: { qty: QTY, lines: { items: { properties: { qty: QTY } } }, sizes: { items: QTY } } };
const set = { qty: 1, "lines.*.qty": 1, "sizes.*": 1 };

// Few different values, so that mended items often look like valid ones.
const qty = fc.constantFrom(1, 1, 2, "1", "2", -4, "many");
const isValid = (value) => typeof value === "number" && value >= 1;
const mendedQty = (value) => Math.max(Number(value) || 1, 1);
const line = fc.record(
  { _id: fc.nat(3), sku: fc.constantFrom("A", "B", "C"), qty },
  { requiredKeys: ["qty"], noNullPrototype: true },
);
const step = fc.record({
  list: fc.constantFrom("lines", "sizes"),
  kind: fc.constantFrom("pull", "push", "prepend", "sort"),
  at: fc.nat(3),
});
const order = fc.record({
  _id: fc.nat(3),
  tenant: fc.constantFrom("acme", "zed"),
  qty,
  lines: fc.array(line, { maxLength: 4 }),
  sizes: fc.array(qty, { maxLength: 4 }),
  steps: fc.array(step, { maxLength: 3 }),
});

/** An item as it was stored and as it is after the repair. The test follows these through the application's changes. */
const tracked = {
  lines: (item) => ({ original: item, mended: { ...item, qty: mendedQty(item.qty) } }),
  sizes: (item) => ({ original: item, mended: mendedQty(item) }),
};

function afterStep(items, { list, kind, at }) {
  const added = tracked[list](list === "lines" ? { sku: "new", qty: 1 } : 9);
  const keyOf = ({ mended }) => JSON.stringify(mended);
  if (kind === "pull") return items.toSpliced(at, 1);
  if (kind === "sort") return items.toSorted((left, right) => keyOf(right).localeCompare(keyOf(left)));
  return kind === "push" ? [...items, added] : [added, ...items];
}

/** Repairs random orders, moves their items as an application would, and undoes. `keyOf` tells the documents apart. */
export async function checkMovingItems(collection, keyOf, newJournal) {
  const seen = { restoredAfterMoves: 0, skipped: 0 };
  const orders = fc.uniqueArray(order, { selector: keyOf, minLength: 1, maxLength: 8 });
  const property = fc.asyncProperty(orders, async (given) => {
    await collection.deleteMany({});
    await collection.insertMany(given.map(({ steps: _steps, ...document }) => document));
    const journal = newJournal();
    expect((await repairCollection(collection, { validator, set, execute: true, journal })).remaining).toBe(0);

    const states = [];
    for (const { _id, tenant, qty, lines, sizes, steps } of given) {
      const lists = { lines: lines.map(tracked.lines), sizes: sizes.map(tracked.sizes) };
      const as = (side, own) => ({
        _id,
        tenant,
        qty: own,
        lines: lists.lines.map((item) => item[side]),
        sizes: lists.sizes.map((item) => item[side]),
      });
      expect(await collection.findOne({ _id, tenant })).toEqual(as("mended", mendedQty(qty)));
      for (const one of steps) lists[one.list] = afterStep(lists[one.list], one);
      const mended = as("mended", mendedQty(qty));
      await collection.replaceOne({ _id, tenant }, mended);
      const wasValid = [qty, ...sizes, ...lines.map((item) => item.qty)].every(isValid);
      states.push({ mended, original: as("original", qty), hasMoved: steps.length > 0, wasValid });
    }

    const { skippedDocuments = [] } = await undoRepair(collection, journal);
    for (const { mended, original, hasMoved, wasValid } of states) {
      const { _id, tenant } = mended;
      const isSkipped = skippedDocuments.some((one) => one._id === _id && (one.shardKey?.tenant ?? tenant) === tenant);
      expect(await collection.findOne({ _id, tenant })).toEqual(isSkipped ? mended : original);
      if (isSkipped) expect([hasMoved, wasValid]).toEqual([true, false]);
      seen.skipped += Number(isSkipped);
      seen.restoredAfterMoves += Number(hasMoved && !wasValid && !isSkipped);
    }
  });
  await fc.assert(property, propertyRuns(60));
  expect(Math.min(seen.skipped, seen.restoredAfterMoves)).toBeGreaterThan(10);
}
