// One process's single writes: 200 to warm up, and then each contender in turn. Prints their median times, in ms.
import { setTimeout as sleep } from "node:timers/promises";
import schemer from "mongo-schemer";
import { explainValidation } from "mongo-why";
import { MongoClient } from "mongodb";
import { alternate } from "./measure.mjs";
import { order } from "./orders.mjs";
import { WRITES } from "./single-writes.mjs";

const [uri, namespace, title, scale, contender] = process.argv.slice(2);
const [, dbName, name] = /^([^.]+)\.(.+)$/.exec(namespace);
const { write, handles, idleMS, rounds = 1300 } = WRITES[title];

// Waiting for a majority would add the same disk time to every contender, and flatter the ratios.
const client = await MongoClient.connect(uri, { writeConcern: { w: 1 } });
const db = client.db(dbName);
const endings = [() => client.close()];
await db.collection(name).insertOne({ _id: 1, ...order(1, Number(scale)) });

// mongo-schemer patches the `Db` that it is given, so it gets its own.
const wrapped = () =>
  contender === "ours"
    ? explainValidation(db)
    : schemer.explainSchemaErrors(client.db(dbName), { includeValidationInError: true });
const [bare, other] = (await handles?.({ uri, client, db, name, onEnd: (end) => endings.push(end) })) ?? [
  db.collection(name),
  wrapped().collection(name),
];

const contenders = (pauseMS) => {
  const timed = (handle) => async () => {
    if (pauseMS) await sleep(pauseMS);
    const start = performance.now();
    await write(handle, Number(scale));
    return performance.now() - start;
  };
  return { bare: timed(bare), other: timed(other) };
};
await alternate(contenders(), { rounds: idleMS ? 1 : 200 });
console.log(JSON.stringify(await alternate(contenders(idleMS), { rounds })));
for (const end of endings) await end();
