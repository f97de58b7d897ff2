import type { Document } from "mongodb";
import { quietly } from "../driver/options.js";
import { type HeldRefusal, LARGER_BATCH, type LargerBatch } from "../driver/watch.js";

// Mongoose leaves out of an unordered batch what its own validation refuses, and out of `bulkSave` what is unchanged.
// Its hooks see neither the batch that was sent nor the caller's options, so these three methods are wrapped.

/** Called before Mongoose has seen the error. Its result is called afterwards, with a position in what was sent. */
type Locator = (given: readonly Document[], refusal: HeldRefusal) => (index: number) => number | undefined;

/** What was sent keeps its order, so one pass finds each in the caller's array. */
const inOrder =
  (isSource: (given: Document, sent: Document) => boolean): Locator =>
  (given, { sent }) => {
    let next = 0;
    const positions = sent.map((operation) => {
      while (next < given.length && !isSource(given[next] as Document, operation)) next++;
      return next < given.length ? next++ : undefined;
    });
    return (index) => positions[index];
  };

const LOCATORS: Readonly<Record<string, Locator>> = {
  // It sends copies, and then renumbers the driver's `writeErrors` itself.
  insertMany(_given, { error }) {
    const sentAt = error.writeErrors.map(({ index }: Document) => index);
    const entries = new Map<number, number>(sentAt.map((index: number, entry: number) => [index, entry]));
    return (index) => error.writeErrors[entries.get(index) ?? -1]?.index;
  },
  bulkWrite: inOrder((given, sent) => given === sent),
  bulkSave: inOrder((document, { insertOne, updateOne }) =>
    insertOne ? insertOne.document === document : String(updateOne?.filter?._id) === String(document._id),
  ),
};

const wrapped = new WeakSet<object>();

function withPositions(name: string, method: (...args: unknown[]) => Promise<unknown>, locate: Locator) {
  return function (this: unknown, ...args: unknown[]) {
    const [given, options, ...rest] = args as [unknown, Document | undefined, ...unknown[]];
    const mayLeaveOut = name === "bulkSave" ? typeof (options ?? {}) === "object" : options?.ordered === false;
    if (!mayLeaveOut || !Array.isArray(given) || LARGER_BATCH in (options ?? {})) return method.apply(this, args);
    let finish = () => {};
    const batch: LargerBatch = {
      size: given.length,
      hold(refusal) {
        finish = refusal.finish;
        const positionOf = locate(given, refusal);
        finish = () => {
          for (const failure of refusal.explanation.failures)
            failure.index = positionOf(failure.index ?? -1) ?? failure.index;
          refusal.finish();
        };
      },
    };
    return method.call(this, given, { ...options, [LARGER_BATCH]: batch }, ...rest).finally(() => quietly(finish));
  };
}

/** Makes each `index` of a model's batches a position in the caller's array. */
export function keepPositions(model: Document): void {
  for (const [name, locate] of Object.entries(LOCATORS)) {
    if (wrapped.has(model[name])) continue;
    model[name] = withPositions(name, model[name], locate);
    wrapped.add(model[name]);
  }
}
