// Refused writes on a real server, each explained. Run it with `npm run demo`.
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

const server = await useMongod();
const client = await MongoClient.connect(server.uri);
const plainDb = client.db(process.env.MONGODB_URI ? `mongo_why_demo_${process.pid}` : "shop");
try {
  console.log(`MongoDB ${(await plainDb.admin().serverInfo()).version}`);
  const db = explainValidation(plainDb);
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
} finally {
  await plainDb.dropDatabase();
  await client.close();
  await server.stop();
}
