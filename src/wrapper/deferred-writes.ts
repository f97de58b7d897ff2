// Cursors and bulk builders write later, from their own methods. Each is made for one caller, so it is changed in place.
import type { AggregationCursor, BulkOperationBase, Document } from "mongodb";
import type { Call } from "./call.js";
import { describeBuilder, type Invocation } from "./collection-calls.js";
import type { Wrapping } from "./options.js";
import { watchCall } from "./watch.js";
import { type Aggregation, findOutputTarget, toPipelineWrite } from "./write-model.js";

type Override<Result> = (send: () => Result, args: Document[]) => unknown;

/** Replaces one object's method with `around`, which calls the original through `send`. */
function overrideMethod<Result>(owner: object, name: string, around: Override<Result>): void {
  const original: unknown = Reflect.get(owner, name);
  if (typeof original !== "function") return;
  const value = (...args: Document[]) => around(() => original.apply(owner, args), args);
  Object.defineProperty(owner, name, { value, writable: true, configurable: true });
}

/** Watches an aggregation, in case it ends in `$out` or `$merge`. */
export function watchCursor(
  wrapping: Wrapping,
  cursor: AggregationCursor,
  aggregation: Aggregation,
): AggregationCursor {
  const { db, options } = aggregation;
  // Stages can be added until the first read, and the driver adds the one for the option `out` only then.
  const getStages = (): Document[] =>
    typeof options?.out === "string" ? [...cursor.pipeline, { $out: options.out }] : cursor.pipeline;
  const describe = (stages: Document[]): Call => ({
    operation: "aggregate",
    db,
    bsonOptions: db.bsonOptions,
    options,
    listRefusals(reported) {
      const write = toPipelineWrite(aggregation, stages);
      return reported.map(({ errInfo }) => ({ errInfo, target: findOutputTarget(db, stages), write }));
    },
    listAccepted: () => [],
  });

  // Every other way of reading a cursor goes through these.
  for (const name of ["next", "tryNext", "hasNext"]) {
    overrideMethod<Promise<unknown>>(cursor, name, (send) => {
      const stages = getStages();
      const last = stages?.at(-1);
      return last?.$out || last?.$merge ? watchCall(wrapping, describe(stages), send) : send();
    });
  }
  overrideMethod<AggregationCursor>(cursor, "clone", (clone) =>
    watchCursor(wrapping, clone(), { ...aggregation, options: { ...options, session: undefined } }),
  );
  return cursor;
}

export function watchBuilder(wrapping: Wrapping, builder: BulkOperationBase, opening: Invocation): BulkOperationBase {
  overrideMethod<Promise<unknown>>(builder, "execute", (send, [executeOptions]) => {
    const options = { ...opening.options, ...executeOptions, ordered: builder.isOrdered };
    return watchCall(wrapping, describeBuilder({ ...opening, options }, builder), send);
  });
  return builder;
}
