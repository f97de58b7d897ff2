import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { explainValidation } from "mongo-why";
import { alternate } from "./measure.mjs";
import { runNode } from "./processes.mjs";

const list = { bsonType: "array", items: { bsonType: "string", maxLength: 9 } };
const fields = (count, value) => Object.fromEntries(Array.from({ length: count }, (_, index) => [`f${index}`, value]));
const wide = (count) => ({ properties: fields(count, list) });

let made = 0;

/** A contender that times the first refusal of a new process under this schema. */
async function firstRefusal({ uri, db }, schema, document, figure) {
  const validator = { $jsonSchema: schema };
  const { namespace } = await explainValidation(db, { schema: { lossy: true } }).createCollection(`large${++made}`, {
    validator,
  });
  const args = ["bench/first-refusal.mjs", uri, namespace, "ours", JSON.stringify(document)];
  return async () => (await runNode(args)).output[figure];
}

const tenTimes = (title, documentFor) => ({
  title: `first refusal under 4,000 fields beside 400, ${title}`,
  goal: 12,
  hasNoSize: true,
  async run(server) {
    const under = (count) => firstRefusal(server, wide(count), documentFor(count), "time");
    return alternate({ bare: await under(400), ours: await under(4000) }, { rounds: 7 });
  },
});

function blocking(title, schema, document) {
  return {
    title: `longest block of a first refusal beside ten fields, ${title}`,
    goal: 5,
    hasNoSize: true,
    async run(server) {
      const bare = await firstRefusal(server, wide(10), { f7: [1] }, "blocked");
      return alternate({ bare, ours: await firstRefusal(server, schema, document, "blocked") }, { rounds: 7 });
    },
  };
}

/** Each of a schema's own fields holds a value that few schemas take. */
function ofFile(path) {
  const schema = JSON.parse(readFileSync(path, "utf8"));
  const document = Object.fromEntries(Object.keys(schema.properties ?? {}).map((name) => [name, [{ wrong: 1.5 }]]));
  return blocking(basename(path), schema, document);
}

/** `schemaFiles` are JSON Schemas to measure beside the generated ones. */
export const largeValidatorBenchmarks = (schemaFiles) => [
  tenTimes("one of them given", () => ({ f7: [1] })),
  tenTimes("half of them given", (count) => ({ ...fields(count / 2, []), f7: [1] })),
  blocking("4,000 fields, half of them given", wide(4000), { ...fields(2000, []), f7: [1] }),
  ...schemaFiles.map(ofFile),
];
