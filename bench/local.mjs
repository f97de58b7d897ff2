import assert from "node:assert/strict";
import Ajv from "ajv";
import { createValidator } from "mongo-why";
import { alternate, median } from "./measure.mjs";
import { order, schema } from "./orders.mjs";
import { runNode } from "./processes.mjs";

const validate = {
  title: "createValidator().validate, 10,000 documents",
  goal: 3,
  run(_server, scale) {
    const documents = Array.from({ length: 10_000 }, (_, index) => order(index + 1, scale));
    const [plain, ours] = [new Ajv().compile(schema), createValidator(schema)];
    return alternate(
      {
        bare: () => assert.ok(documents.every((document) => plain(document))),
        ours: () => assert.ok(documents.every((document) => ours.validate(document).valid)),
      },
      { warmUp: 20, rounds: 60 },
    );
  },
};

const TIME_IMPORTS = `
  const start = performance.now();
  await import("mongodb");
  const between = performance.now();
  await import("mongo-why");
  console.log(JSON.stringify({ bare: between - start, ours: performance.now() - between }));
`;

const load = {
  title: "import, after mongodb",
  goal: 0.25,
  hasNoSize: true,
  async run() {
    const runs = [];
    while (runs.length < 21) runs.push((await runNode(["--input-type=module", "--eval", TIME_IMPORTS])).output);
    return { bare: median(runs.map(({ bare }) => bare)), ours: median(runs.map(({ ours }) => ours)) };
  },
};

export const localBenchmarks = [validate, load];
