import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";

/** The folders as the architecture page lists them, from the top down. */
const FOLDERS = [...readFileSync("docs/architecture.md", "utf8").matchAll(/^\| `(\w+)\/` /gm)].map(([, name]) => name);

const files = readdirSync("src", { recursive: true, encoding: "utf8" })
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => file.endsWith(".ts") && file.includes("/"));

const folderOf = (file) => file.split("/")[0];

test("the architecture page lists every folder of the source", () => {
  expect([...new Set(files.map(folderOf))].sort()).toEqual(FOLDERS.toSorted());
});

test("imports point down that list", () => {
  const upward = files.flatMap((file) =>
    [...readFileSync(`src/${file}`, "utf8").matchAll(/(?:from |import\()"(\.[^"]*)"/g)]
      .map(([, specifier]) => posix.join(posix.dirname(file), specifier))
      .filter((imported) => FOLDERS.indexOf(folderOf(imported)) < FOLDERS.indexOf(folderOf(file)))
      .map((imported) => `${file} imports ${imported}`),
  );
  expect(upward).toEqual([]);
});
