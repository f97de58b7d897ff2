import { groupBy } from "../../util/lists.js";
import type { Path, ValueChange } from "./entry.js";

// Aggregation expressions that read and change a place in a document. Update operators cannot put a field back where
// it stood, reach a name with a dot, or give each of many documents its own value in one statement.
// In this file, the `after` of a change is the expression of the new value.

const LONGEST_ARRAY = 2 ** 31 - 1;

const fitsFieldPath = (name: string) => /^[^$.][^.]*$/.test(name);

export const bindVariable = (name: string, value: unknown, body: unknown) => ({
  $let: { vars: { [name]: value }, in: body },
});
export const hasType = (value: unknown, type: string) => ({ $eq: [{ $type: value }, type] });

/** Reads a field or an item. If the parent is of another type, that gives a missing value and no error. */
function readChild(parent: unknown, step: string | number): unknown {
  if (typeof step === "number")
    return bindVariable("list", parent, { $arrayElemAt: [{ $cond: [{ $isArray: "$$list" }, "$$list", []] }, step] });
  if (fitsFieldPath(step)) {
    if (typeof parent !== "string") return bindVariable("parent", parent, `$$parent.${step}`);
    return parent === "$$ROOT" ? `$${step}` : `${parent}.${step}`;
  }
  const fields = bindVariable("parent", parent, {
    $objectToArray: { $cond: [hasType("$$parent", "object"), "$$parent", {}] },
  });
  const named = { $filter: { input: fields, cond: { $eq: ["$$this.k", { $literal: step }] } } };
  return bindVariable("field", { $arrayElemAt: [named, 0] }, "$$field.v");
}

export const readPath = (path: Path): unknown => path.reduce(readChild, "$$ROOT");

/** The expression of the new value, for each field or item of one parent that changes. */
type NewValues = ReadonlyMap<string | number, unknown>;

function replaceItems(list: string, values: NewValues): unknown {
  const branches = [...values].map(([index, then]) => ({ case: { $eq: ["$$index", index] }, then }));
  const item = { $switch: { branches, default: { $arrayElemAt: [list, "$$index"] } } };
  return { $map: { input: { $range: [0, { $size: list }] }, as: "index", in: item } };
}

/** Takes a document apart into a list of fields, removes, replaces and inserts some, and puts it together again. */
function rebuildDocument(parent: string, values: NewValues, changes: readonly ValueChange[]): unknown {
  const getName = ({ path }: ValueChange) => String(path.at(-1));
  const createField = (name: string | number) => ({ k: { $literal: name }, v: values.get(name) });
  const added = changes.filter(({ before }) => before === undefined);
  const removedNames = changes.filter(({ after }) => after === undefined).map(getName);
  const addedOrRemoved = new Set<unknown>([...added.map(getName), ...removedNames]);
  const replacedNames = [...values.keys()].filter((name) => !addedOrRemoved.has(name));

  let fields: unknown = {
    $filter: { input: { $objectToArray: parent }, cond: { $not: { $in: ["$$this.k", { $literal: removedNames }] } } },
  };
  if (replacedNames.length > 0) {
    const branches = replacedNames.map((name) => ({
      case: { $eq: ["$$old.k", { $literal: name }] },
      then: createField(name),
    }));
    fields = { $map: { input: fields, as: "old", in: { $switch: { branches, default: "$$old" } } } };
  }
  if (added.length > 0) {
    // A position counts the fields before it, so the fields are inserted from the first to the last.
    const insertions = added
      .map((change) => ({ at: change.position ?? LONGEST_ARRAY, field: createField(getName(change)) }))
      .sort((left, right) => left.at - right.at);
    const parts = [
      { $slice: ["$$value", "$$this.at"] },
      ["$$this.field"],
      { $slice: ["$$value", "$$this.at", LONGEST_ARRAY] },
    ];
    fields = { $reduce: { input: insertions, initialValue: fields, in: { $concatArrays: parts } } };
  }
  return { $arrayToObject: fields };
}

/** The document or array in the variable `parent`, with the changes made. Their first `depth` steps lead to `parent`. */
export function makeChanges(parent: string, changes: readonly ValueChange[], depth = 0): unknown {
  const changesByStep = groupBy(changes, ({ path }) => path[depth] as string | number);
  const isDirect = ({ path }: ValueChange) => path.length === depth + 1;
  const variable = `level${depth}`;
  const values = new Map<string | number, unknown>();
  for (const [step, inner] of changesByStep) {
    const [first] = inner;
    if (first && isDirect(first)) values.set(step, first.after);
    else
      values.set(step, bindVariable(variable, readChild(parent, step), makeChanges(`$$${variable}`, inner, depth + 1)));
  }

  if (typeof changes[0]?.path[depth] === "number") return replaceItems(parent, values);
  const direct = changes.filter(isDirect);
  const onlySetsFields = direct.every(({ after, position }) => after !== undefined && position === undefined);
  if (onlySetsFields && [...values.keys()].every((name) => fitsFieldPath(String(name))))
    return { $mergeObjects: [parent, Object.fromEntries(values)] };
  return rebuildDocument(parent, values, direct);
}
