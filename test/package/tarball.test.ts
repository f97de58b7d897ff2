import { fileURLToPath } from "node:url";
import { expect, inject, test } from "vitest";
import { runIn, succeeds } from "./consumer.js";

const { tarball, files, scratch } = inject("package");
const tool = (name, ...args) =>
  runIn(scratch, fileURLToPath(new URL(`../../node_modules/.bin/${name}`, import.meta.url)), args);

test("holds the entries, their chunks and their declarations, and nothing else", () => {
  const isPart = (file) => /^dist\/(chunks\/[\w-]+\.js|types\/(?!cli\/).+\.d\.ts)$/.test(file);
  expect(files.filter((file) => !isPart(file)).sort()).toEqual([
    "LICENSE",
    "README.md",
    "dist/cli.js",
    "dist/index.js",
    "dist/mongoose.js",
    "dist/schemer.js",
    "dist/testing.js",
    "package.json",
  ]);
});

test("publint has nothing to say", async () => {
  expect(await succeeds(tool("publint", "run", tarball, "--strict"))).toContain("All good");
});

test("its types resolve in every module mode", async () => {
  expect(await succeeds(tool("attw", tarball, "--no-definitely-typed"))).toContain("No problems found");
});

test("its declarations have no any", async () => {
  const declarations = files.filter((file) => file.endsWith(".d.ts")).map((file) => `package/${file}`);
  const text = await succeeds(runIn(scratch, "tar", ["-xzOf", tarball, ...declarations]));
  const code = text.replace(/\/\*[\s\S]*?\*\/|"[^"\n]*"/g, "");
  expect(code).toContain("function explainValidation");
  expect(code.match(/.*\bany\b(?!\??:).*/g)).toBeNull();
});
