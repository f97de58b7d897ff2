import { BSON, type Document } from "mongodb";
import { typeOf } from "../bson/type.js";
import type { Change, Entry } from "./changes.js";
import { changed, hasType, valueAtPath } from "./expressions.js";

const typeName = (value: unknown) => (value === undefined ? "missing" : typeOf(value));

/** Entries of one shape differ only in their ids and values, so one statement can serve them all. */
const shapeOf = ({ changes }: Entry) =>
  JSON.stringify(
    changes.map(({ path, before, after, position }) => [path, typeName(before), after === undefined, position]),
  );

export function byShape(entries: readonly Entry[]): Entry[][] {
  const groups = new Map<string, Entry[]>();
  for (const entry of entries) {
    const shape = shapeOf(entry);
    const group = groups.get(shape);
    if (group) group.push(entry);
    else groups.set(shape, [entry]);
  }
  return [...groups.values()];
}

/** That each place on the way to the changes is still a document, or still an array. */
function holderGuards(changes: readonly Change[]): unknown[] {
  const guards = new Map<string, unknown>();
  for (const { path } of changes) {
    for (let depth = 1; depth < path.length; depth++) {
      const holder = path.slice(0, depth);
      guards.set(
        JSON.stringify(holder),
        hasType(valueAtPath(holder), typeof path[depth] === "number" ? "array" : "object"),
      );
    }
  }
  return [...guards.values()];
}

/**
 * The statement of an `update` command for entries of one shape. It changes a document only if all its old values are
 * still there, with their types. It names `_id`, and so is one that `mongos` takes.
 */
export function statementFor(entries: readonly Entry[]): Document {
  const [{ _id, changes }] = entries as [Entry];
  const isMany = entries.length > 1;
  const ids = entries.map((entry) => entry._id);
  const own = (values: unknown[]) =>
    isMany ? { $arrayElemAt: [{ $literal: values }, "$$place"] } : { $literal: values[0] };
  const withPlace = (body: unknown) =>
    isMany ? { $let: { vars: { place: { $indexOfArray: [{ $literal: ids }, "$_id"] } }, in: body } } : body;
  const column = (index: number, side: "before" | "after") => entries.map((entry) => entry.changes[index]?.[side]);

  const valueGuards = changes.flatMap(({ path, before }, index) => {
    const [value, type, olds] = [valueAtPath(path), typeName(before), column(index, "before")];
    if (type === "missing") return [hasType(value, type)];
    const guards: unknown[] = [hasType(value, type), { $eq: [value, own(olds)] }];
    // `$eq` takes 5 for 5.0 inside these, and their size mostly tells.
    const isContainer = type === "object" || type === "array";
    return isContainer
      ? [...guards, { $eq: [{ $bsonSize: { v: value } }, own(olds.map((v) => BSON.calculateObjectSize({ v })))] }]
      : guards;
  });
  const edits = changes.map((change, index) => ({
    ...change,
    after: change.after === undefined ? undefined : own(column(index, "after")),
  }));
  return {
    q: {
      _id: isMany ? { $in: ids } : { $eq: _id },
      $expr: withPlace({ $and: [...holderGuards(changes), ...valueGuards] }),
    },
    u: [{ $replaceWith: withPlace(changed("$$ROOT", edits)) }],
    multi: isMany,
  };
}
