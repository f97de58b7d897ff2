// A new process's cost of one hostile body, by the bare driver and then through the wrapper. It prints that as JSON.

import { explainValidation, fieldErrors } from "mongo-why";
import { BSON, MongoClient } from "mongodb";
import { createBody } from "./hostile-bodies.mjs";

const { uri, dbName, choice, size } = JSON.parse(process.argv[2]);
const { validator, stored, call } = createBody(choice, size);

if (stored.some((document) => BSON.calculateObjectSize(document) > 16 * 2 ** 20)) {
  console.log(JSON.stringify({ notRefused: "the stored document would be too large" }));
  process.exit();
}

/** CPU time, which a busy machine does not stretch. */
function cpuMS() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function measure(collection, handle) {
  const start = cpuMS();
  let last = start;
  let hold = 0;
  const tick = () => {
    hold = Math.max(hold, cpuMS() - last);
    last = cpuMS();
  };
  const timer = setInterval(tick, 5);
  const error = await call(collection).then(
    () => undefined,
    (caught) => caught,
  );
  const result = handle(error);
  clearInterval(timer);
  tick();
  return { hold, cpu: last - start, error, result };
}

const client = await MongoClient.connect(uri, { writeConcern: { w: 1 } });
const db = client.db(dbName);
const name = `body${process.pid}`;
try {
  await explainValidation(db).createCollection(name, { validator });
  const bare = db.collection(name);
  if (stored.length > 0) await bare.insertMany(stored, { bypassDocumentValidation: true });
  const base = await measure(bare, () => {});
  if (base.error?.code === 121) {
    base.error = undefined;
    const ours = await measure(explainValidation(bare), fieldErrors);
    const { failures = [] } = ours.error.explanation ?? {};
    console.log(
      JSON.stringify({
        bareHold: base.hold,
        hold: ours.hold - base.hold,
        cpu: ours.cpu - base.cpu,
        isExplained: failures.length > 0,
        issues: failures.reduce((sum, { issues }) => sum + issues.length, 0),
        note: failures.findLast(({ note }) => note)?.note,
        answerSize: JSON.stringify(ours.result ?? []).length,
      }),
    );
  } else console.log(JSON.stringify({ notRefused: base.error?.message.slice(0, 100) ?? "accepted" }));
} finally {
  await db.collection(name).drop();
  await client.close();
}
