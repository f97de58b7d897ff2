import { inspect } from "node:util";
import Ajv from "ajv-draft-04";
import { BSON } from "mongodb";
import { expect, test } from "vitest";
import { TYPED } from "../../../src/mongo/bson/typed.js";
import { toDraft4 } from "../../../src/schema/targets/draft4.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT } from "../../support/property.js";
import { targetExamples } from "../../support/target-examples.js";

// The TSDoc of `target` has both: Ajv's equality throws on a toString field, and a symbol equals a string in `enum`.
const KNOWN_LIMITS = /"toString"|"\$symbol"/;

const server = await scratchDatabase({ monitorCommands: false, w: 1 });

test("Ajv accepts the Extended JSON of what the server accepts", { timeout: PROPERTY_TIMEOUT }, async () => {
  const collection = await server.collection();
  const ajv = new Ajv({ strict: false, ownProperties: true });
  const stories = [];
  let accepted = 0;
  for (const { schema, documents } of targetExamples(100)) {
    const validate = ajv.compile(toDraft4(schema, {}).output);
    await collection.deleteMany({});
    await collection.insertMany(documents);
    const good = await collection.find({ $jsonSchema: schema }, TYPED).toArray();
    const texts = good.flatMap((document) =>
      [true, false].map((relaxed) => BSON.EJSON.stringify(document, { relaxed })),
    );
    const wronged = texts.find((text) => !KNOWN_LIMITS.test(text) && !validate(JSON.parse(text)));
    if (wronged) stories.push(inspect({ schema, wronged, error: validate.errors[0] }, { depth: null }));
    accepted += good.length;
  }
  expect(stories).toEqual([]);
  expect(accepted).toBeGreaterThan(600);
});
