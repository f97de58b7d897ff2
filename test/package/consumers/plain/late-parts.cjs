// Uses each part of the library that loads late, and prints what that has done to the process.
const { readdirSync } = require("node:fs");
const { dirname, join } = require("node:path");

const listeners = () => [process, process.stdout].map((one) => one.eventNames().map((name) => one.listenerCount(name)));

async function main() {
  const before = listeners();
  for (const entry of ["mongoose", "schemer", "testing"]) require(`mongo-why/${entry}`);
  const { convertSchema, createValidator } = require("mongo-why");
  const schema = { properties: { order: { $ref: "order.schema.yaml" } }, errorMessage: { _: "is no order" } };
  const { output } = await convertSchema(schema, { baseDir: __dirname });
  await convertSchema({ properties: { a: { $ref: "#/definitions/money" } } }, { definitions: "order.schema.yaml" });
  const { issues } = createValidator(output).validate({ order: {} });

  const chunks = join(dirname(require.resolve("mongo-why")), "chunks");
  const report = {
    messages: issues.map(({ message }) => message),
    chunksNotTried: readdirSync(chunks).filter((name) => !(join(chunks, name) in require.cache)),
    commandLine: Object.keys(require.cache).filter((file) => /mongo-why.dist.cli|commander/.test(file)),
    addsListeners: String(listeners()) !== String(before),
  };
  console.log(JSON.stringify(report));
}

main();
