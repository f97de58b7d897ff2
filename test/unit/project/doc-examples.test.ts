import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";

const DOCS = readdirSync("docs").filter((name) => name.endsWith(".md"));
const PAGES = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", ...DOCS.map((name) => join("docs", name))];
/** Its examples need Jest's globals, so the consumer projects in test/package check them. */
const CHECKED_ELSEWHERE = join("docs", "testing.md");

const GIVEN = `
declare const uri: string;
declare const client: import("mongodb").MongoClient;
declare const db: import("mongodb").Db;
declare const orders: import("mongodb").Collection;
declare const validator: import("mongodb").Document;
`;

test("the TypeScript examples in the docs, and the tests of the public types, compile against the built package", () => {
  mkdirSync("node_modules/.cache", { recursive: true });
  const folder = mkdtempSync("node_modules/.cache/doc-examples-");
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const examples = PAGES.filter((page) => page !== CHECKED_ELSEWHERE).flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], index) => [
      `${page.replace(/\W/g, "-")}-${index}.mts`,
      code,
    ]),
  );
  const types = readFileSync(new URL("public-types.fixture.mts", import.meta.url), "utf8");
  for (const [name, code] of [...examples, ["given.d.ts", GIVEN], ["public-types.mts", types]])
    writeFileSync(join(folder, name), code);
  const paths = {
    "mongo-why": [resolve("dist/types/index.d.ts")],
    "mongo-why/*": [resolve("dist/types/integrations/*/index.d.ts")],
  };
  const compilerOptions = {
    module: "nodenext",
    target: "esnext",
    strict: true,
    experimentalDecorators: true,
    noEmit: true,
    skipLibCheck: true,
    types: ["node"],
    paths,
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, files: readdirSync(folder) }));

  const { stdout, status } = spawnSync("npx", ["tsc", "--project", folder], {
    encoding: "utf8",
    shell: process.platform === "win32",
  });
  expect(examples.length).toBeGreaterThan(5);
  expect([stdout, status]).toEqual(["", 0]);
});

test.for(PAGES)("the links in %s lead to files", (page) => {
  const targets = [...readFileSync(page, "utf8").matchAll(/\]\((?!https:)([^)#]+)/g)].map(([, target]) =>
    join(dirname(page), target),
  );
  expect(targets.filter((target) => !existsSync(target))).toEqual([]);
});
