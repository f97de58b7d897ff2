import type { Document } from "mongodb";
import { equalityKey } from "../../mongo/bson/compare.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import type { CallersBatch, HeldError, PositionOf } from "../../wrapper/callers-batch.js";
import { CALLERS_BATCH, getCallersBatch, renumber, renumberFailures } from "../../wrapper/callers-batch.js";
import { ignoreErrors } from "../../wrapper/options.js";

// Mongoose leaves out of an unordered batch what its own validation refuses, and out of `bulkSave` what is unchanged.
// Many releases also send an unordered batch in another order. Its hooks see neither the batch that was sent nor the
// caller's options, so these methods are wrapped.

type Method = (...args: unknown[]) => Promise<unknown>;

/** For each of `sent`, the position in `given` of the one with the same key. Equal keys are paired in order. */
function positionsByKey<Key>(given: readonly (Key | undefined)[], sent: readonly Key[]): PositionOf {
  const unpaired = new Map<Key | undefined, number[]>();
  for (let position = given.length - 1; position >= 0; position--) {
    const positions = unpaired.get(given[position]) ?? [];
    positions.push(position);
    unpaired.set(given[position], positions);
  }
  const paired = sent.map((key) => unpaired.get(key)?.pop());
  return (index) => paired[index];
}

/** `bulkSave` makes one operation for each document that has changed, in their order. */
function savedPositions(documents: readonly Document[], operations: readonly Document[]): PositionOf {
  const idKey = (id: unknown) => equalityKey(valueAsSent(id));
  const storedKey = (document: Document) => idKey(document._doc._id);
  const modified = new Set(documents.filter((document) => document.isModified()).map(storedKey));
  const given = documents.map((document) => {
    if (document.isNew) return document;
    // Of two with the same `_id`, one that is not modified has no operation.
    return document.isModified() || !modified.has(storedKey(document)) ? storedKey(document) : undefined;
  });
  const sent = operations.map(({ insertOne, updateOne }) => insertOne?.document ?? idKey(updateOne?.filter?._id));
  return positionsByKey<unknown>(given, sent);
}

function release(held: HeldError, positions: () => PositionOf): void {
  ignoreErrors(() => renumber(held, positions()));
  held.finish();
}

type SendBatch = (batch: CallersBatch) => Promise<unknown>;
type BatchCall = (given: Document[], send: SendBatch, outer?: CallersBatch) => Promise<unknown>;

/** Wraps a method, where its batch may not be sent as it is given. `call` gets the options to pass on. */
function withBatch(method: Method, mayDiffer: (options: Document | undefined) => boolean, call: BatchCall): Method {
  return function (this: unknown, ...args) {
    const [given, options, ...rest] = args as [unknown, Document | undefined, ...unknown[]];
    if (!Array.isArray(given) || typeof (options ?? {}) !== "object" || !mayDiffer(options))
      return method.apply(this, args);
    const send = (batch: CallersBatch) => method.call(this, given, { ...options, [CALLERS_BATCH]: batch }, ...rest);
    return call(given, send, getCallersBatch(options));
  };
}

const isUnordered = (options: Document | undefined) => options?.ordered === false;

/** It sends copies, and renumbers the driver's `writeErrors` itself once they are thrown. So the error waits for that. */
const insertMany = (method: Method) =>
  withBatch(method, isUnordered, (given, send) => {
    let afterwards = () => {};
    const hold = (held: HeldError) => {
      const { sent, error } = held;
      if (sent.length === given.length || !Array.isArray(error.writeErrors)) return held.finish();
      const entries = new Map<number, number>();
      for (const [entry, { index }] of error.writeErrors.entries()) entries.set(index, entry);
      afterwards = () => {
        ignoreErrors(() =>
          renumberFailures(held.failures, (index) => error.writeErrors[entries.get(index) ?? -1]?.index),
        );
        held.finish();
      };
    };
    return send({ hold }).finally(() => afterwards());
  });

/** A model sends the caller's own operations, and a connection shallow copies of them. */
const operationKey = (operation: Document): unknown =>
  operation?.name === undefined
    ? operation
    : (operation.document ?? operation.update ?? operation.replacement ?? operation.filter);

const bulkWrite = (method: Method) =>
  withBatch(method, isUnordered, (given, send, outer) =>
    send({
      hold(held) {
        const finish = outer ? () => outer.hold({ ...held, sent: given }) : held.finish;
        release({ ...held, finish }, () => positionsByKey(given.map(operationKey), held.sent.map(operationKey)));
      },
    }),
  );

const bulkSave = (method: Method) =>
  withBatch(
    method,
    () => true,
    (given, send) => send({ hold: (held) => release(held, () => savedPositions(given, held.sent)) }),
  );

const wrapped = new WeakSet<object>();

/** Makes each `index` of a model's or a connection's batches a position in the caller's array. */
export function keepPositions(owner: Document): void {
  for (const [name, wrap] of Object.entries({ insertMany, bulkWrite, bulkSave })) {
    if (typeof owner[name] !== "function" || wrapped.has(owner[name])) continue;
    owner[name] = wrap(owner[name]);
    wrapped.add(owner[name]);
  }
}
