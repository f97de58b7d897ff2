import { expect, test } from "vitest";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { setNodeEnv } from "../../support/environment.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
const validator = { $jsonSchema: { properties: { qty: { bsonType: "int" } } } };

test.for([
  [undefined, true],
  ["production", false],
])("where NODE_ENV is %s, the commands show values: %s", async ([name, isShown]) => {
  setNodeEnv(name);
  const collection = await server.collection({ validator }, [{ _id: "ann", qty: "73519" }]);
  const printed = async (args, input) => (await cli.run(args, input)).stdout;
  expect(await printed(["audit", collection.namespace])).toContain('"ann"');
  if (server.hasErrInfo) {
    const error = await collection.insertOne({ qty: "73519" }).catch((thrown) => thrown);
    expect((await printed(["explain"], JSON.stringify(error))).includes("73519")).toBe(isShown);
  }

  const journal = `${name}.journal`;
  const repaired = await printed(["repair", collection.namespace, "--execute", "--journal", journal]);
  expect(repaired.includes('"73519"')).toBe(isShown);
  await collection.updateOne({}, { $inc: { qty: 1 } });
  const { skippedDocuments } = JSON.parse(await printed(["undo", journal, "--json"]));
  expect(skippedDocuments).toMatchObject([{ _id: isShown ? "ann" : "[hidden]" }]);
});
