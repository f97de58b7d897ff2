// A process's first refused insert. Prints its time, and the longest for which it kept the event loop, in ms.
import { explainValidation } from "mongo-why";
import { MongoClient } from "mongodb";

const [uri, namespace, contender, document] = process.argv.slice(2);
const [dbName, collectionName] = namespace.split(".");
const client = await MongoClient.connect(uri, { writeConcern: { w: 1 } });
const db = contender === "ours" ? explainValidation(client.db(dbName)) : client.db(dbName);
for (let count = 0; count < 20; count++) await db.collection("warm-up").insertOne({});

let blocked = 0;
let last = performance.now();
const tick = () => {
  blocked = Math.max(blocked, performance.now() - last);
  last = performance.now();
};
const timer = setInterval(tick, 1);
const start = performance.now();
const error = await db
  .collection(collectionName)
  .insertOne(JSON.parse(document))
  .catch((refusal) => refusal);
const time = performance.now() - start;
tick();
clearInterval(timer);
await client.close();

const [failure] = error.explanation?.failures ?? [];
if (contender === "ours" && !failure?.document) throw new Error(`not explained in full: ${error.message}`);
console.log(JSON.stringify({ time, blocked }));
