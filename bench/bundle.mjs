import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "rolldown";

/** The kilobytes of one minified file. The driver's optional packages are left out of both sides. */
async function bundled(source) {
  // Inside the project, the package can be imported by its own name.
  const folder = mkdtempSync(join("bench", "bundle-"));
  const input = join(folder, "app.mjs");
  writeFileSync(input, source);
  const { output } = await build({
    input,
    platform: "node",
    write: false,
    logLevel: "silent",
    output: { minify: true, codeSplitting: false },
  }).finally(() => rmSync(folder, { recursive: true }));
  return Buffer.byteLength(output[0].code) / 1000;
}

export const bundleBenchmark = {
  title: "minified bundle with explainValidation, in kB",
  goal: 1.4,
  hasNoSize: true,
  async run() {
    const driver = 'import { MongoClient } from "mongodb";';
    return {
      bare: await bundled(`${driver} console.log(MongoClient);`),
      ours: await bundled(
        `${driver} import { explainValidation } from "mongo-why"; console.log(MongoClient, explainValidation);`,
      ),
    };
  },
};
