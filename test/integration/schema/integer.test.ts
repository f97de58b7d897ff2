import { expect, test } from "vitest";
import { convertSchema, createValidator } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";

const server = await scratchDatabase();

test.for([
  [{ type: "integer" }, true],
  [{ bsonType: ["int", "long"] }, false],
])("%j takes a nearly whole double: %s", async ([cents, isTaken]) => {
  const { output } = await convertSchema({ properties: { cents } });
  const document = { cents: 19.99 * 100 };
  const collection = await server.collection({}, [document]);
  expect(await collection.countDocuments(output)).toBe(Number(isTaken));
  expect(createValidator(output).validate(document).valid).toBe(isTaken);
});
