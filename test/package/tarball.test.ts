import { posix } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, inject, test } from "vitest";
import { runIn, succeeds } from "./consumer.js";

const { tarball, files, scratch } = inject("package");
const tool = (name, ...args) =>
  runIn(scratch, fileURLToPath(new URL(`../../node_modules/.bin/${name}`, import.meta.url)), args);

test("holds the entries, their chunks and declarations, the manual with its example, and nothing else", () => {
  const isPart = (file) =>
    /^dist\/((chunks|cli)\/[\w-]+\.js|bundlers\/[\w-]+\.mjs|types\/(?!cli\/).+\.d\.ts)$|^docs\/|^examples\/signup\//.test(
      file,
    );
  expect(files.filter((file) => !isPart(file)).sort()).toEqual([
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "LICENSE",
    "README.md",
    "dist/cli.js",
    "dist/index.js",
    "dist/library.js",
    "dist/load-ajv.js",
    "dist/load-ref-parser.js",
    "dist/mongoose.js",
    "dist/patch.js",
    "dist/register.js",
    "dist/registration.js",
    "dist/schemer.js",
    "dist/testing.js",
    "package.json",
  ]);
});

test("holds only the declarations that its entries reach", async () => {
  const read = (file) => succeeds(runIn(scratch, "tar", ["-xzOf", tarball, `package/${file}`]));
  const { exports } = JSON.parse(await read("package.json"));
  const reached = new Set(Object.values(exports).flatMap(({ types }) => (types ? [posix.normalize(types)] : [])));
  for (const file of reached) {
    for (const [, path] of (await read(file)).matchAll(/(?:from |import[ (])"(\.[^"]*)\.js"/g))
      reached.add(posix.join(posix.dirname(file), `${path}.d.ts`));
  }
  expect(files.filter((file) => file.endsWith(".d.ts")).sort()).toEqual([...reached].sort());
  // A public declaration that imports an internal module brings in all that this one imports.
  expect(reached.size).toBeLessThan(65);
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

test("each link in its manual leads to a packed page and a heading there", async () => {
  const pages = new Map();
  for (const file of files.filter((name) => name.endsWith(".md")))
    pages.set(file, await succeeds(runIn(scratch, "tar", ["-xzOf", tarball, `package/${file}`])));
  const anchorsOf = (text) =>
    [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const links = [...pages].flatMap(([page, text]) =>
    [...text.matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].map(([, path, anchor]) => [
      page,
      path ? posix.join(posix.dirname(page), path) : page,
      anchor,
    ]),
  );
  expect(links.length).toBeGreaterThan(30);
  expect(
    links.filter(
      ([, target, anchor]) => !files.includes(target) || (anchor && !anchorsOf(pages.get(target)).includes(anchor)),
    ),
  ).toEqual([]);
});
