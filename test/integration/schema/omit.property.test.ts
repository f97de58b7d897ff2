import fc from "fast-check";
import { expect, test } from "vitest";
import { convertSchema } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";
import { schemaExample } from "../../support/schema-arbitraries.js";
import { asText } from "../../support/schema-trial.js";

const DOCUMENTS_PER_SCHEMA = 12;
const ANY_VALUES = ["text", -0.5, [{ any: 1 }], { any: 1 }];

const server = await scratchDatabase({ monitorCommands: false, w: 1 });

async function acceptedOf(validator, documents) {
  const collection = await server.collection({ validator });
  const passes = (document) =>
    collection.insertOne(document).then(
      () => true,
      (error) => (error.code === 121 ? false : error.code === 11000 || Promise.reject(error)),
    );
  const verdicts = await Promise.all(documents.map((document) => passes({ ...document })));
  await collection.drop();
  return documents.filter((_, index) => verdicts[index]);
}

test("a valid document stays valid, whatever is at an omitted path", { timeout: PROPERTY_TIMEOUT }, async () => {
  const { numRuns, seed } = propertyRuns(240);
  const stories = [];
  let tried = 0;
  for (const example of fc.sample(fc.noBias(fc.integer()), {
    seed,
    numRuns: Math.ceil(numRuns / DOCUMENTS_PER_SCHEMA),
  })) {
    const { validator, documents } = schemaExample(example, DOCUMENTS_PER_SCHEMA);
    const { output: written } = await convertSchema({ $jsonSchema: validator.$jsonSchema });
    const valid = await acceptedOf(written, documents);
    const names = documents.flatMap(Object.keys).filter((name) => /^[a-z]\w*$/i.test(name));
    const [name = "a", other = "b"] = names.slice(Math.abs(example) % (names.length || 1));
    const { output } = await convertSchema(written, { omit: [name, `${other}.${name}`, `**.${other}.*`] });
    const changed = valid.flatMap(({ [name]: _value, ...rest }) => [
      rest,
      ...ANY_VALUES.map((value) => ({ ...rest, [name]: value })),
    ]);
    const expected = [...valid, ...changed];
    const accepted = await acceptedOf(output, expected);
    const document = expected.find((one) => !accepted.includes(one));
    if (document) stories.push(asText({ example, name, other, written, output, document }));
    tried += expected.length;
  }
  expect(stories).toEqual([]);
  expect(tried).toBeGreaterThan(numRuns / 4);
});
