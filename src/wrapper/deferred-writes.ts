import type { AggregationCursor, BulkOperationBase, Collection, Db, Document } from "mongodb";
import { builderCall } from "./collection-calls.js";
import type { Wrapping } from "./options.js";
import { type Call, startOf, watch } from "./watch.js";
import { outputOf, pipelineWrite } from "./write-model.js";

// Cursors and builders write later, from their own methods. Each is made for one caller, so it is changed in place.

function override<Owner extends object>(
  owner: Owner,
  name: keyof Owner,
  around: (send: () => Promise<unknown>, args: Document[]) => unknown,
): void {
  const original = owner[name] as (...args: unknown[]) => Promise<unknown>;
  if (typeof original !== "function") return;
  const value = (...args: Document[]) => around(() => original.apply(owner, args), args);
  Object.defineProperty(owner, name, { value, writable: true, configurable: true });
}

export function watchCursor(
  wrapping: Wrapping,
  cursor: AggregationCursor,
  db: Db,
  collectionName: string | undefined,
  options: Document | undefined,
): AggregationCursor {
  // The driver adds the stage for the option `out` only as it sends the command.
  const stages = (): Document[] =>
    typeof options?.out === "string" ? [...cursor.pipeline, { $out: options.out }] : cursor.pipeline;
  const call = (): Call => ({
    operation: "aggregate",
    db,
    bsonOptions: db.bsonOptions,
    options,
    isSortedByKind: false,
    refusals: (reported) =>
      reported.map(({ errInfo }) => ({
        errInfo,
        target: outputOf(db, stages()),
        write: pipelineWrite(db, collectionName, stages(), options),
      })),
  });
  // Every other way of reading a cursor goes through these. Stages can be added until the first read.
  for (const name of ["next", "tryNext", "hasNext"] as const) {
    override(cursor, name, (send) => {
      const last = stages()?.at(-1);
      return last?.$out || last?.$merge ? watch(wrapping, startOf(call()), send) : send();
    });
  }
  override(cursor, "clone", (clone) =>
    watchCursor(wrapping, clone() as unknown as AggregationCursor, db, collectionName, {
      ...options,
      session: undefined,
    }),
  );
  return cursor;
}

export function watchBuilder(
  wrapping: Wrapping,
  builder: BulkOperationBase,
  operation: string,
  collection: Collection,
  options: Document | undefined,
): BulkOperationBase {
  override(builder, "execute", (send, [own]) =>
    watch(
      wrapping,
      startOf(builderCall(operation, collection, builder, { ...options, ...own, ordered: builder.isOrdered })),
      send,
    ),
  );
  return builder;
}
