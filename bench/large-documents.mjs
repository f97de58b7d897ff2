import { monitorEventLoopDelay } from "node:perf_hooks";
import { explainValidation } from "mongo-why";
import { alternate, refusal } from "./measure.mjs";

const AT_ONCE = 20;
const events = Array.from({ length: 150_000 }, (_, n) => ({ at: new Date(n), kind: "click", n }));

const benchmark = (title, properties) => ({
  title: `${AT_ONCE} refused updates at once of an 8 MB document, ${title}`,
  hasNoSize: true,
  async run({ db }) {
    const validator = { $jsonSchema: { properties: { qty: { minimum: 0 }, ...properties } } };
    const bare = await db.createCollection(`large ${title}`, { validator });
    await bare.insertOne({ _id: 1, qty: 5, events });
    const refuseAll = (collection) => async () => {
      const update = () => refusal(collection.updateOne({ _id: 1 }, { $inc: { qty: -9 } }));
      await Promise.all(Array.from({ length: AT_ONCE }, update));
    };
    const delays = monitorEventLoopDelay({ resolution: 1 });
    delays.enable();
    const times = await alternate({ bare: refuseAll(bare), ours: refuseAll(explainValidation(bare)) }, { rounds: 5 });
    delays.disable();
    return { ...times, note: `${Math.round(times.ours)} ms, longest block ${Math.round(delays.max / 1e6)} ms` };
  },
});

export const largeDocumentBenchmarks = [
  benchmark("one field validated", { events: { bsonType: "array" } }),
  benchmark("every item validated", { events: { items: { properties: { n: { minimum: 0 } } } } }),
];
