import type { Document } from "mongodb";
import { typeOf } from "../../mongo/bson/type.js";
import { byteSize } from "../../mongo/bson/typed.js";
import { LOG_PADDING } from "../../mongo/server/quiet-log.js";
import type { ValueChange } from "./entry.js";
import { bindVariable, hasType, makeChanges, readPath } from "./expressions.js";
import type { GuardedWrite } from "./guarded-write.js";

/** The limit for the values of one statement, so that the statement fits a command with its expressions. */
const MOST_VALUE_BYTES = 2 * 1024 * 1024;

/** A statement is kept short, as the server searches its list of ids once for each document. */
const MOST_WRITES = 100;

/** Writes of one shape. */
export type WriteGroup = [GuardedWrite, ...GuardedWrite[]];

const getTypeName = (value: unknown) => (value === undefined ? "missing" : typeOf(value));

/** Writes of one shape differ only in their ids and values, so one statement can serve them all. */
const encodeShape = ({ changes, inputs }: GuardedWrite) =>
  JSON.stringify([
    changes.map(({ path, before, after, position }) => [path, getTypeName(before), after === undefined, position]),
    inputs.map(({ name }) => name),
  ]);

/** Puts the writes into groups, each of which makes one statement. */
export function groupByShape(writes: readonly GuardedWrite[]): WriteGroup[] {
  const groups: WriteGroup[] = [];
  const lastGroups = new Map<string, { group: WriteGroup; bytes: number }>();
  for (const write of writes) {
    const shape = encodeShape(write);
    const last = lastGroups.get(shape);
    if (last && last.group.length < MOST_WRITES && last.bytes + write.valueBytes <= MOST_VALUE_BYTES) {
      last.group.push(write);
      last.bytes += write.valueBytes;
    } else {
      const group: WriteGroup = [write];
      groups.push(group);
      lastGroups.set(shape, { group, bytes: write.valueBytes });
    }
  }
  return groups;
}

/** Each parent on the way to a change must still be a document, or still an array. */
function guardParents(changes: readonly ValueChange[]): unknown[] {
  const guards = new Map<string, unknown>();
  for (const { path } of changes) {
    for (let depth = 1; depth < path.length; depth++) {
      const parent = path.slice(0, depth);
      const type = typeof path[depth] === "number" ? "array" : "object";
      guards.set(JSON.stringify(parent), hasType(readPath(parent), type));
    }
  }
  return [...guards.values()];
}

/** Gives the expression for a value that differs between the writes of one statement. */
type PerWrite = (pick: (write: GuardedWrite) => unknown) => unknown;

/** Each changed place must still hold its old value, with its old type. */
function guardValues(changes: readonly ValueChange[], perWrite: PerWrite): unknown[] {
  return changes.flatMap(({ path, before }, index) => {
    const value = readPath(path);
    const type = getTypeName(before);
    const getOldValue = (write: GuardedWrite) => write.changes[index]?.before;
    const guards: unknown[] = [hasType(value, type)];
    if (type !== "missing") guards.push({ $eq: [value, perWrite(getOldValue)] });
    // Inside a document or an array, `$eq` takes 5 for 5.0. The size shows most such changes of type.
    if (type === "object" || type === "array")
      guards.push({ $eq: [{ $bsonSize: { v: value } }, perWrite((write) => byteSize({ v: getOldValue(write) }))] });
    return guards;
  });
}

/** Each array must still have its length, and each changed item must still be at its position. */
function guardItems({ items }: GuardedWrite, perWrite: PerWrite): unknown[] {
  return items.flatMap(({ path }, index) => {
    const array = readPath(path.slice(0, -1));
    const length = { $size: { $cond: [{ $isArray: [array] }, array, []] } };
    return [
      { $eq: [length, perWrite((write) => write.items[index]?.arrayLength)] },
      { $eq: [readPath(path), perWrite((write) => write.items[index]?.item)] },
    ];
  });
}

/** Each field from which a value was computed must be unchanged. */
function guardInputs({ inputs }: GuardedWrite, perWrite: PerWrite): unknown[] {
  // Wrapped in a document, a missing field differs from null.
  const wrap = (value: unknown) => (value === undefined ? {} : { value });
  return inputs.map(({ name }, index) => ({
    $eq: [{ value: readPath([name]) }, perWrite((write) => wrap(write.inputs[index]?.value))],
  }));
}

/** The expression for the position of the current document's write in the group, or -1. */
function findWritePosition(writes: WriteGroup): unknown {
  const [{ key }] = writes;
  if (!key) return { $indexOfArray: [{ $literal: writes.map(({ _id }) => _id) }, "$_id"] };
  const identities = writes.map((write) => [write._id, ...(write.key ?? []).map(([, value]) => value)]);
  return { $indexOfArray: [{ $literal: identities }, ["$_id", ...key.map(([path]) => `$${path}`)]] };
}

/** The guards of a group's writes, and the document that replaces one which passes them. */
function buildExpressions(first: GuardedWrite, perWrite: PerWrite): { guards: unknown[]; replacement: unknown } {
  const guards = [
    ...guardParents(first.changes),
    ...guardValues(first.changes, perWrite),
    ...guardItems(first, perWrite),
    ...guardInputs(first, perWrite),
  ];
  const changes = first.changes.map((change, index) => {
    if (change.after === undefined) return change;
    return { ...change, after: perWrite((write) => write.changes[index]?.after) };
  });
  return { guards, replacement: makeChanges("$$ROOT", changes) };
}

/**
 * One statement of an `update` command. It changes a document only if the document has the `_id` and the shard key of
 * one of the writes, and passes that write's guards.
 */
export function buildStatement(writes: WriteGroup): Document {
  const [first] = writes;
  if (writes.length === 1) {
    const { guards, replacement } = buildExpressions(first, (pick) => ({ $literal: pick(first) }));
    const shardKey = Object.fromEntries((first.key ?? []).map(([path, value]) => [path, { $eq: value }]));
    const q = { $comment: LOG_PADDING, _id: { $eq: first._id }, ...shardKey, $expr: { $and: guards } };
    return { q, u: [{ $replaceWith: replacement }], multi: false };
  }
  const perWrite: PerWrite = (pick) => ({ $arrayElemAt: [{ $literal: writes.map(pick) }, "$$position"] });
  const { guards, replacement } = buildExpressions(first, perWrite);
  const position = findWritePosition(writes);
  const q = {
    $comment: LOG_PADDING,
    _id: { $in: writes.map(({ _id }) => _id) },
    $expr: bindVariable("position", position, { $and: [{ $gte: ["$$position", 0] }, ...guards] }),
  };
  return { q, u: [{ $replaceWith: bindVariable("position", position, replacement) }], multi: true };
}
