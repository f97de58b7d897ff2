// Bundles the source, because loading some 200 small files would cost several times as much as loading their code.
import { spawnSync } from "node:child_process";
import { chmodSync, rmSync } from "node:fs";
import { isAbsolute } from "node:path";
import { build } from "rolldown";

rmSync("dist", { recursive: true, force: true });
const declarations = spawnSync("tsc --emitDeclarationOnly --outDir dist/types", { stdio: "inherit", shell: true });
if (declarations.status !== 0) process.exit(1);
for (const folder of ["cli", "files", "syntax"]) rmSync(`dist/types/${folder}`, { recursive: true });

await build({
  input: {
    index: "src/index.ts",
    mongoose: "src/mongoose/index.ts",
    testing: "src/testing/index.ts",
    schemer: "src/schemer/index.ts",
    cli: "src/cli/main.ts",
  },
  platform: "node",
  external: (id) => !id.startsWith(".") && !isAbsolute(id),
  output: {
    dir: "dist",
    format: "cjs",
    chunkFileNames: "chunks/[name].js",
    strict: true,
    comments: false,
    dynamicImportInCjs: false,
  },
});
chmodSync("dist/cli.js", 0o755);
