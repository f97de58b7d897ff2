import type { Document } from "mongodb";
import { byteSize } from "../../mongo/bson/size.js";
import { typeOf } from "../../mongo/bson/type.js";
import { LOG_PADDING } from "../../mongo/server/log-padding.js";
import type { ValueChange } from "./entry.js";
import { changed, expressionAt, hasType } from "./expressions.js";
import type { GuardedWrite } from "./guarded-write.js";

/** The values of one statement. With its expressions, it still fits a command. */
const MOST_VALUE_BYTES = 2 * 1024 * 1024;

/** For each document, the server searches the ids of its statement from the start. */
const MOST_WRITES = 100;

const typeName = (value: unknown) => (value === undefined ? "missing" : typeOf(value));

/** Writes of one shape differ only in their ids and values, so one statement can serve them all. */
const shapeOf = ({ changes, inputs }: GuardedWrite) =>
  JSON.stringify([
    changes.map(({ path, before, after, position }) => [path, typeName(before), after === undefined, position]),
    inputs.map(({ name }) => name),
  ]);

/** Lists of writes that each fit one statement. */
export function byShape<Write extends GuardedWrite>(writes: readonly Write[]): Write[][] {
  const groups: Write[][] = [];
  const open = new Map<string, { group: Write[]; bytes: number }>();
  for (const write of writes) {
    const shape = shapeOf(write);
    let latest = open.get(shape);
    if (!latest || latest.group.length === MOST_WRITES || latest.bytes + write.valueBytes > MOST_VALUE_BYTES) {
      latest = { group: [], bytes: 0 };
      open.set(shape, latest);
      groups.push(latest.group);
    }
    latest.group.push(write);
    latest.bytes += write.valueBytes;
  }
  return groups;
}

/** That each place on the way to the changes is still a document, or still an array. */
function holderGuards(changes: readonly ValueChange[]): unknown[] {
  const guards = new Map<string, unknown>();
  for (const { path } of changes) {
    for (let depth = 1; depth < path.length; depth++) {
      const holder = path.slice(0, depth);
      guards.set(
        JSON.stringify(holder),
        hasType(expressionAt(holder), typeof path[depth] === "number" ? "array" : "object"),
      );
    }
  }
  return [...guards.values()];
}

/** The expression for a value of which each write of a statement has its own. */
type Own = (pick: (write: GuardedWrite) => unknown) => unknown;

function valueGuards(changes: readonly ValueChange[], own: Own): unknown[] {
  return changes.flatMap(({ path, before }, index) => {
    const [value, type] = [expressionAt(path), typeName(before)];
    const old = (write: GuardedWrite) => write.changes[index]?.before;
    const guards: unknown[] = [hasType(value, type)];
    if (type !== "missing") guards.push({ $eq: [value, own(old)] });
    // `$eq` takes 5 for 5.0 inside these, and their size mostly tells.
    if (type === "object" || type === "array")
      guards.push({ $eq: [{ $bsonSize: { v: value } }, own((write) => byteSize({ v: old(write) }))] });
    return guards;
  });
}

function anchorGuards({ anchors }: GuardedWrite, own: Own): unknown[] {
  return anchors.flatMap(({ path }, index) => {
    const array = expressionAt(path.slice(0, -1));
    const length = { $size: { $cond: [{ $isArray: [array] }, array, []] } };
    return [
      { $eq: [length, own((write) => write.anchors[index]?.arrayLength)] },
      { $eq: [expressionAt(path), own((write) => write.anchors[index]?.item)] },
    ];
  });
}

/** Inside a document, a missing field stays apart from null. */
function inputGuards({ inputs }: GuardedWrite, own: Own): unknown[] {
  const wrapped = (value: unknown) => (value === undefined ? {} : { value });
  return inputs.map(({ name }, index) => ({
    $eq: [{ value: expressionAt([name]) }, own((write) => wrapped(write.inputs[index]?.value))],
  }));
}

/** The position of the document at hand among the writes, or -1. */
function placeAmong(writes: readonly GuardedWrite[]): unknown {
  const [{ key }] = writes as [GuardedWrite];
  if (!key) return { $indexOfArray: [{ $literal: writes.map(({ _id }) => _id) }, "$_id"] };
  const identities = writes.map((write) => [write._id, ...(write.key ?? []).map(([, value]) => value)]);
  return { $indexOfArray: [{ $literal: identities }, ["$_id", ...key.map(([path]) => `$${path}`)]] };
}

/**
 * The statement of an `update` command for writes of one shape. It changes a document only if that has the shard key
 * and the `_id` of one of them, and all its old values are still there, with their types and in their items.
 */
export function statementFor(writes: readonly GuardedWrite[]): Document {
  const [first] = writes as [GuardedWrite];
  const { _id, key = [], changes } = first;
  const isMany = writes.length > 1;
  const own: Own = (pick) =>
    isMany ? { $arrayElemAt: [{ $literal: writes.map(pick) }, "$$place"] } : { $literal: pick(first) };
  const guards = [
    ...holderGuards(changes),
    ...valueGuards(changes, own),
    ...anchorGuards(first, own),
    ...inputGuards(first, own),
  ];
  const edits = changes.map((change, index) => ({
    ...change,
    after: change.after === undefined ? undefined : own((write) => write.changes[index]?.after),
  }));
  const next = changed("$$ROOT", edits);
  if (!isMany) {
    const byKey = Object.fromEntries(key.map(([path, value]) => [path, { $eq: value }]));
    const q = { $comment: LOG_PADDING, _id: { $eq: _id }, ...byKey, $expr: { $and: guards } };
    return { q, u: [{ $replaceWith: next }], multi: false };
  }
  const place = placeAmong(writes);
  const withPlace = (body: unknown) => ({ $let: { vars: { place }, in: body } });
  const isAmong = { $gte: ["$$place", 0] };
  return {
    q: {
      $comment: LOG_PADDING,
      _id: { $in: writes.map((write) => write._id) },
      $expr: withPlace({ $and: [isAmong, ...guards] }),
    },
    u: [{ $replaceWith: withPlace(next) }],
    multi: true,
  };
}
