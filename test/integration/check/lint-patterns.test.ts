import fc from "fast-check";
import { expect, test } from "vitest";
import { lintValidator } from "../../../src/check/lint/index.js";
import { refusedRepeat } from "../../../src/mongo/pattern/refused-repeat.js";
import { scratchDatabase } from "../../support/database.js";
import { propertyRuns } from "../../support/property.js";

const server = await scratchDatabase();
const empty = await server.collection({});
const schemaOf = (pattern) => ({ $jsonSchema: { properties: { a: { pattern } } } });
const isTaken = (pattern) =>
  empty.findOne(schemaOf(pattern)).then(
    () => true,
    (error) => (error.code === 51091 ? false : Promise.reject(error)),
  );
const verdicts = async (pattern) => [lintValidator(schemaOf(pattern))[0]?.severity, await isTaken(pattern)];

test.for(
  String.raw`a** a{2,9}* a{2}{3} a*?+ ^* ^{2}a a$? \b+ a|+b (*.a) (?=*) (?i)* a{3,2} a{65536} (?<=a+)b`.split(" "),
)("the repeat in %s is an error, and refused", async (pattern) =>
  expect(await verdicts(pattern)).toEqual(["error", false]),
);

test.for(String.raw`a*+ a{2}? (a{2})* [*]* \** \Q**\E \p{L}{2} \x{41}{2} a{65535} (?=a)* (?<=a{2}(?=b*))b`.split(" "))(
  "the repeat in %s is no finding, and taken",
  async (pattern) => expect(await verdicts(pattern)).toEqual([undefined, true]),
);

test("the server takes no pattern in which a repeat is said to be refused", async () => {
  const parts = String.raw`a a * + ? {2} {1,3} {0} {,2} { } ^ $ | ( ) ) (?: (?= (?<= (?i) (?x) (?#*) # [ ] [^ \ \b \Q \E \c \x \N`;
  const patterns = fc.array(fc.constantFrom(...parts.split(" ")), { maxLength: 6 }).map((list) => list.join(""));
  const property = fc.asyncProperty(
    patterns.filter((pattern) => refusedRepeat(pattern) !== undefined),
    async (pattern) => {
      expect(await isTaken(pattern)).toBe(false);
    },
  );
  await fc.assert(property, propertyRuns(300));
});

test("$elemMatch beside $type object refuses a document, and takes an array of them", async () => {
  const collection = await server.collection({ validator: { a: { $type: "object", $elemMatch: { b: 1 } } } });
  await expect(collection.insertOne({ a: { b: 1 } })).rejects.toMatchObject({ code: 121 });
  expect((await collection.insertOne({ a: [{ b: 1 }] })).acknowledged).toBe(true);
});
