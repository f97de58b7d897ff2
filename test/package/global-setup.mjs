import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
const NOT_SOURCE = [".git", "dist", "node_modules"];
const COMMITTER = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"];

/** Commits and packs a copy of the work tree: `npm pack` rebuilds dist/, which other test files are using. */
export default function setup(project) {
  const scratch = mkdtempSync(join(tmpdir(), "mongo-why-package-"));
  const copy = join(scratch, "repository");
  for (const name of readdirSync(CHECKOUT).filter((entry) => !NOT_SOURCE.includes(entry)))
    cpSync(join(CHECKOUT, name), join(copy, name), { recursive: true });

  // Inside a git hook, these variables would lead git to the checkout's own repository.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("GIT_")));
  const inCopy = (command, ...args) => execFileSync(command, args, { cwd: copy, env, encoding: "utf8" });
  inCopy("git", "init", "--quiet");
  inCopy("git", "add", ".");
  inCopy("git", ...COMMITTER, "commit", "--quiet", "--message", "Copy the work tree");
  symlinkSync(join(CHECKOUT, "node_modules"), join(copy, "node_modules"));
  const [{ filename, files }] = JSON.parse(inCopy("npm", "pack", "--json", "--pack-destination", scratch));

  project.provide("package", {
    scratch,
    tarball: join(scratch, filename),
    files: files.map(({ path }) => path),
    gitUrl: `git+${pathToFileURL(copy)}`,
  });
  return () => rmSync(scratch, { recursive: true });
}
