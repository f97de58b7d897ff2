import fc from "fast-check";
import { BSON, DBRef, Decimal128, Long, MinKey, ObjectId } from "mongodb";
import { expect, test } from "vitest";
import { isIdentical } from "../../../src/mongo/bson/compare.js";
import { lazyDocument } from "../../../src/mongo/bson/lazy.js";
import { typeOf } from "../../../src/mongo/bson/type.js";
import { byteSize } from "../../../src/mongo/bson/typed.js";
import { propertyRuns } from "../../support/property.js";

const scalar = fc.oneof(
  fc.integer(),
  fc.double(),
  fc.string({ unit: "grapheme" }),
  fc.constantFrom(null, true, new Date(5), Long.ONE, new Decimal128("1.5"), new MinKey(), /a/i, Buffer.of(1)),
  fc.constantFrom(new DBRef("users", new ObjectId()), "x".repeat(9000)),
);
const name = fc.constantFrom("a", "b", "é", "length", "constructor", "__proto__");
const { document } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 4 }, scalar, fc.array(tie("value"), { maxLength: 4 }), tie("document")),
  document: fc.dictionary(name, tie("value"), { maxKeys: 4, noNullPrototype: true }),
}));

test("a lazy document has the size and the bytes of its source", () => {
  fc.assert(
    fc.property(document, (given) => {
      const bytes = BSON.serialize(given);
      expect(byteSize({ ...lazyDocument(bytes) })).toBe(bytes.length);
      expect(Buffer.compare(BSON.serialize(lazyDocument(bytes)), bytes)).toBe(0);
    }),
    propertyRuns(500),
  );
});

test("a large part is not read for its type, length or size, nor to be passed on", () => {
  const bytes = Buffer.from(BSON.serialize({ qty: 1, log: { events: Array(2000).fill("unreadable") } }));
  // Reading this text would throw, as no zero ends it.
  bytes[bytes.indexOf("unreadable") + "unreadable".length] = 0xff;
  const stored = lazyDocument(bytes);
  const { events } = stored.log;
  const copy = { ...stored, log: { ...stored.log } };
  expect([typeOf(events), events.length, byteSize(copy)]).toEqual(["array", 2000, bytes.length]);
  expect(isIdentical(stored, copy)).toBe(true);
  expect(() => events[1]).toThrow(/bad string length/);
});
