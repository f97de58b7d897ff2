import { explainValidation } from "mongo-why";
import { explainMongoose } from "mongo-why/mongoose";
import { refusal } from "./measure.mjs";
import { badOrder, order, variedBadOrder } from "./orders.mjs";

const insert = (collection, scale) => collection.insertOne(order(1, scale));
const insertBad = (collection, scale) => refusal(collection.insertOne(badOrder(1, scale)));
const insertedBy = new Map();
function insertVaried(collection, scale) {
  const number = (insertedBy.get(collection) ?? 0) + 1;
  insertedBy.set(collection, number);
  return refusal(collection.insertOne(variedBadOrder(number, scale)));
}
const updateBadly = (collection) => refusal(collection.updateOne({ _id: 1 }, { $inc: { "lines.1.qty": -5 } }));
const AFTER_IDLING = { processes: 1, idleMS: 4000, rounds: 11 };

/** Two models of one collection, on connections of their own. */
async function models({ uri, db, name, onEnd }) {
  const { default: mongoose } = await import("mongoose");
  const model = async (explain) => {
    const connection = await explain(mongoose.createConnection(uri, { dbName: db.databaseName, w: 1 })).asPromise();
    onEnd(() => connection.close());
    const lines = [{ _id: false, sku: String, qty: Number, price: Number }];
    return connection.model(
      "Order",
      new mongoose.Schema({ number: Number, status: String, customer: { name: String, email: String }, lines }),
      name,
    );
  };
  return [await model((connection) => connection), await model(explainMongoose)];
}

/** One collection twice: with the driver's own method, and with the one that `register` puts in its place. */
async function registered({ db, name }) {
  const bare = db.collection(name);
  Object.defineProperty(bare, "insertOne", { value: bare.insertOne });
  await import("mongo-why/register");
  return [bare, db.collection(name)];
}

/** `handles` gives the bare and the wrapped one, where they are not plain collections. */
export const WRITES = {
  "accepted insertOne": { goal: 1.03, write: insert },
  "accepted insertOne, new handle each time": {
    goal: 1.03,
    handles: ({ db, name }) => [db, explainValidation(db)].map((one) => () => one.collection(name)),
    write: (open, scale) => insert(open(), scale),
  },
  "accepted insertOne, in a transaction": {
    goal: 1.03,
    handles: ({ client, db, name }) =>
      [db, explainValidation(db)].map((one) => [one.collection(name), client.startSession()]),
    write: ([collection, session], scale) =>
      session.withTransaction(() => collection.insertOne(order(1, scale), { session })),
  },
  "accepted insertOne, through register": { goal: 1.03, handles: registered, write: insert },
  "accepted create, through explainMongoose": {
    goal: 1.03,
    handles: models,
    write: (Order, scale) => Order.create(order(1, scale)),
  },
  "refused insertOne": { goal: 2.2, write: insertBad },
  "refused insertOne, five kinds of fault in turn": { write: insertVaried },
  "refused updateOne": { goal: 3.2, write: updateBadly },
  "refused insertOne, after 4 idle seconds": { goal: 2.2, write: insertBad, ...AFTER_IDLING },
};
