import { spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";

export const CLI = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));

/** The built command in a scratch folder of its own. Call it at the top of a test file. */
export function commandLine(uri = "") {
  const folder = mkdtempSync(join(tmpdir(), "mongo-why-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  const start = (args) =>
    spawn(process.execPath, [CLI, ...args], { cwd: folder, env: { ...process.env, MONGODB_URI: uri } });

  return {
    folder,
    start,

    /** Writes a file, as JSON unless it is text or bytes, and returns its name. */
    file(name, content) {
      writeFileSync(
        join(folder, name),
        typeof content === "string" || ArrayBuffer.isView(content) ? content : JSON.stringify(content),
      );
      return name;
    },

    async run(args, input = "") {
      const child = start(args);
      child.stdin.on("error", () => {}).end(input);
      const text = async (stream) => Buffer.concat(await stream.toArray()).toString();
      const closed = new Promise((resolve) => child.on("close", resolve));
      const [stdout, stderr, status] = await Promise.all([text(child.stdout), text(child.stderr), closed]);
      return { stdout, stderr, status, json: () => JSON.parse(stdout) };
    },
  };
}
