// Opens the audit page in headless Chromium. Run it with `npm run test:browser`; CHROMIUM names another executable.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { MongoClient } from "mongodb";
import { chromium } from "playwright-core";
import { useMongod } from "../../scripts/mongod/start.mjs";

const HOSTILE = '</code><img src=x onerror="document.title=1"><script>document.title=2</script>';

async function writePage(folder) {
  const server = await useMongod();
  const client = await MongoClient.connect(server.uri);
  const db = client.db(`mongo_why_test_${process.pid}`);
  try {
    const documents = Array.from({ length: 40 }, (_, _id) => ({
      _id,
      version: 1 + (_id % 2),
      price: _id % 5 ? 1 : "1",
    }));
    await db
      .collection("orders")
      .insertMany([...documents, { _id: HOSTILE, version: HOSTILE, price: -1, note: 1 }, { _id: 99, price: -1 }]);
    await db.collection(`<b>${"long".repeat(30)}`).insertMany([{ price: HOSTILE }, { price: "x".repeat(300) }]);
    await db.collection("clean").insertOne({ price: 1 });
    const properties = { price: { type: "number", minimum: 0 }, note: { enum: [HOSTILE, "a  b"] } };
    const names = (await db.listCollections().toArray()).map(({ name }) => name);
    const table = Object.fromEntries(names.map((name) => [name, { $jsonSchema: { properties } }]));
    writeFileSync(join(folder, "schema.json"), JSON.stringify(table));
    const flags = "--schema schema.json --values show --by version --html page.html".split(" ");
    const args = ["audit", db.databaseName, ...flags, "--uri", server.uri];
    assert.throws(
      () => execFileSync(process.execPath, [join(import.meta.dirname, "../../dist/cli.js"), ...args], { cwd: folder }),
      { status: 1 },
    );
  } finally {
    await db.dropDatabase();
    await client.close();
    await server.stop();
  }
}

test("the page charts the causes, loads nothing, and keeps users' text as text", async (context) => {
  const folder = mkdtempSync(join(tmpdir(), "mongo-why-"));
  context.after(() => rmSync(folder, { recursive: true }));
  await writePage(folder);
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  const browser = await chromium.launch({ executablePath, args: ["--disable-background-networking"] });
  context.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 900, height: 700 } });
  const requests = [];
  page.on("request", (request) => requests.push(request.url()));
  await page.goto(pathToFileURL(join(folder, "page.html")).href);

  assert.equal(requests.length, 1);
  assert.match(await page.title(), /^Audit of /);
  assert.equal(await page.locator("img, script").count(), 0);
  assert.match(await page.locator("body").innerText(), /42 documents, 10 invalid[\s\S]*<img src=x/);
  const summary = await page.locator(".collections li").allInnerTexts();
  assert.deepEqual(
    summary.map((row) => /\((.*)\)|none/.exec(row)[0]),
    ["(100%)", "(23.8%)", "none"],
  );
  assert.ok((await page.locator("#c0 .values").innerText()).includes("</code><img src=x"));

  await page.getByRole("link", { name: "orders" }).click();
  const orders = page.locator(":target");
  const widths = await orders.locator(".causes .bar").evaluateAll((bars) => bars.map((bar) => bar.offsetWidth));
  assert.deepEqual(
    widths.map((width) => Math.round((8 * width) / widths[0])),
    [8, 2, 1],
  );
  assert.match(await orders.innerText(), /"1" × 8\s+repair has a lossless fix for all/);
  assert.match(await orders.innerText(), /"a {2}b"/);
  await orders.locator("summary").first().click();
  assert.match(await orders.locator("pre").first().innerText(), /^\{\$nor: /);

  await page.setViewportSize({ width: 320, height: 700 });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320);

  const readLightness = async (colorScheme) => {
    await page.emulateMedia({ colorScheme });
    const colours = await page.locator("body").evaluate((body) => {
      const { color, backgroundColor } = getComputedStyle(body);
      return [color, backgroundColor];
    });
    return colours.map((colour) => (Number(/\d+/.exec(colour)) > 127 ? "light" : "dark"));
  };
  assert.deepEqual(await readLightness("light"), ["dark", "light"]);
  assert.deepEqual(await readLightness("dark"), ["light", "dark"]);
});
