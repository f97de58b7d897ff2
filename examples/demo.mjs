// Refused writes on a real server, each explained, and then an audit and a repair. Run it with `npm run demo`.
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { explainValidation } from "mongo-why";
import { Decimal128, MongoClient } from "mongodb";
import { useMongod } from "../scripts/mongod/start.mjs";

const orderSchema = {
  title: "Order",
  definitions: {
    line: {
      bsonType: "object",
      required: ["sku", "qty"],
      properties: { sku: { bsonType: "string" }, qty: { bsonType: "int", minimum: 1 } },
    },
  },
  required: ["price", "lines"],
  additionalProperties: false,
  properties: {
    _id: {},
    price: { bsonType: "decimal", description: "Total, including tax" },
    status: { enum: ["placed", "shipped", "delivered"] },
    lines: { bsonType: "array", items: { $ref: "#/definitions/line" } },
    placedAt: { bsonType: "date" },
  },
};

const price = new Decimal128("12.50");
const lines = [{ sku: "tea", qty: 2 }];
const mistyped = () => ({ _id: 1, pryce: price, lines: [{ sku: "tea", qty: -4 }], placedAt: "2026-03-01" });

async function show(title, write) {
  const error = await write.then(
    () => Promise.reject(new Error(`${title}: the server accepted it`)),
    (refusal) => refusal,
  );
  console.log(`\n# ${title}\n${error}`);
}

/** Runs the command line, for which an exit status of 1 only means that it found invalid documents. */
function showCommand(title, ...args) {
  const cli = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
  const options = { cwd: folder, env: { ...process.env, MONGODB_URI: server.uri } };
  return new Promise((resolve, reject) => {
    execFile(process.execPath, [cli, ...args], options, (error, stdout) => {
      if (error && error.code !== 1) return reject(error);
      console.log(`\n# ${title}\n$ mongo-why ${args.join(" ")}\n${stdout.trimEnd()}`);
      resolve();
    });
  });
}

// With nobody reading, as under `npm run demo | head`, it still goes on to stop its server.
process.stdout.on("error", (error) => {
  if (error.code !== "EPIPE") throw error;
});

const folder = mkdtempSync(join(tmpdir(), "mongo-why-demo-"));
const server = await useMongod();
const client = await MongoClient.connect(server.uri);
const plainDb = client.db(process.env.MONGODB_URI ? `mongo_why_demo_${process.pid}` : "shop");
try {
  console.log(`MongoDB ${(await plainDb.admin().serverInfo()).version}`);
  // These are the defaults under NODE_ENV=development.
  const db = explainValidation(plainDb, { message: true, values: "show" });
  const orders = await db.createCollection("orders", { validator: { $jsonSchema: orderSchema } });

  await show("An insert, without mongo-why", plainDb.collection("orders").insertOne(mistyped()));
  await show("The same insert, with it", orders.insertOne(mistyped()));
  const batch = [
    { _id: 2, price, lines },
    { _id: 3, price: 12.5, lines },
    { _id: 4, price, lines, status: "Shipped" },
  ];
  await show("A batch", orders.insertMany(batch, { ordered: false }));
  await show("An update", orders.updateOne({ _id: 2 }, { $inc: { "lines.0.qty": -5 }, $set: { placedAt: undefined } }));
  await show(
    "An update in a transaction, of a document that exists only there",
    client.withSession((session) =>
      session.withTransaction(async () => {
        await orders.insertOne({ _id: 5, price, lines: [...lines, { sku: "jam", qty: 1 }] }, { session });
        await orders.updateOne({ _id: 5 }, { $inc: { "lines.0.qty": 10 } }, { session });
        await orders.updateOne({ _id: 5 }, { $inc: { "lines.$[].qty": -3 } }, { session });
      }),
    ),
  );

  const old = [
    { _id: 6, price: "7.90", lines: [{ sku: "tea", qty: "3" }] },
    { _id: 7, price: "15.00", lines, status: "Shipped" },
  ];
  await orders.insertMany(old, { bypassDocumentValidation: true });
  await showCommand("Documents from before the validator", "audit", orders.namespace);
  await showCommand("Their repair", "repair", orders.namespace, "--guess", "--execute", "--journal", "orders.journal");
} finally {
  rmSync(folder, { recursive: true });
  await plainDb.dropDatabase();
  await client.close();
  await server.stop();
}
