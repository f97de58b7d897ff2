// Bundles the source, because loading some 200 small files would cost several times as much as loading their code.
import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { build } from "rolldown";

rmSync("dist", { recursive: true, force: true });

function runTsc(args) {
  const { status, stdout } = spawnSync(`tsc ${args}`, {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    shell: true,
  });
  if (status !== 0) throw new Error(`tsc ${args} failed\n${stdout}`);
  return stdout;
}

/** Writes the declarations that those of the entries reach. */
function writeDeclarations() {
  const all = "dist/all-types";
  runTsc(`--emitDeclarationOnly --outDir ${all}`);
  const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
  const entries = Object.values(exports).flatMap(({ types }) => types?.replace("dist/types", all) ?? []);
  const reached = runTsc(`--ignoreConfig --listFilesOnly --module node20 ${entries.join(" ")}`);
  for (const file of reached.trim().split(/\r?\n/)) {
    const path = relative(all, file);
    if (!path.startsWith("..") && !isAbsolute(path)) cpSync(file, `dist/types/${path}`);
  }
  rmSync(all, { recursive: true });
}
writeDeclarations();

const LIBRARY = {
  index: "src/index.ts",
  mongoose: "src/integrations/mongoose/index.ts",
  testing: "src/integrations/testing/index.ts",
  schemer: "src/integrations/schemer/index.ts",
};
const isPackage = (id) => !id.startsWith(".") && !isAbsolute(id);

/** The command line acts as soon as it is loaded, so no part of the library may lead to it. */
const withoutCommandLine = {
  name: "without-command-line",
  moduleParsed({ id }) {
    if (relative("src", id).startsWith(`cli${sep}`)) throw new Error(`The library imports ${id}`);
  },
};

const commonJs = (chunkFolder) => ({
  chunkFileNames: `${chunkFolder}/[name].js`,
  comments: false,
  dir: "dist",
  format: "cjs",
  strict: true,
  dynamicImportInCjs: false,
});

// Two builds that share no file. In one build, a chunk that both load late could take shared code from cli.js.
const { index, ...otherEntries } = LIBRARY;
const { output } = await build({
  input: {
    library: index,
    ...otherEntries,
    registration: "src/integrations/register/index.ts",
    patch: "src/integrations/register/patch.ts",
    "load-ajv": "src/check/ajv/load.ts",
    "load-ref-parser": "src/schema/refs/load-ref-parser.ts",
  },
  platform: "node",
  external: isPackage,
  plugins: [withoutCommandLine],
  output: commonJs("chunks"),
});

/** An entry that only names the exports of another file. */
function writeFacade(name, target) {
  const lines = [
    '"use strict";',
    'Object.defineProperty(exports, Symbol.toStringTag, { value: "Module" });',
    `const target = require("./${target}");`,
    ...output.find(({ fileName }) => fileName === target).exports.map((one) => `exports.${one} = target.${one};`),
  ];
  writeFileSync(`dist/${name}`, `${lines.join("\n")}\n`);
}
// For an `import`, Node scans the whole of a CommonJS entry for its exports.
writeFacade("index.js", "library.js");
// Vitest runs a setup file again for each test file, and the hook must be set once.
writeFacade("register.js", "registration.js");

await build({ input: { cli: "src/cli/main.ts" }, platform: "node", external: isPackage, output: commonJs("cli") });
chmodSync("dist/cli.js", 0o755);

// For bundlers, which can leave out what is not imported only from ES modules. Those have no `require`, so the
// libraries that load on first use are still loaded by the files above.
const loadersFromCommonJs = {
  name: "loaders-from-commonjs",
  resolveId(id) {
    if (/(?:^\.|\/ajv)\/load\.js$/.test(id)) return { id: "../load-ajv.js", external: "absolute" };
    if (id.endsWith("/load-ref-parser.js")) return { id: "../load-ref-parser.js", external: "absolute" };
    return null;
  },
};
await build({
  input: {
    library: index,
    ...otherEntries,
    register: "src/integrations/register/bundled.ts",
    "field-errors": "src/wrapper/field-errors/index.ts",
  },
  platform: "node",
  external: isPackage,
  plugins: [loadersFromCommonJs],
  output: {
    dir: "dist/bundlers",
    format: "esm",
    entryFileNames: "[name].mjs",
    chunkFileNames: "[name].mjs",
    comments: { legal: false, jsdoc: false },
  },
});
// A bundler is sure to leave out only whole files. So `fieldErrors`, which needs neither Ajv nor the translators, gets
// files of its own, and an entry that does not lead to it through the others.
writeFileSync(
  "dist/bundlers/index.mjs",
  'export * from "./library.mjs";\nexport { fieldErrors } from "./field-errors.mjs";\n',
);
