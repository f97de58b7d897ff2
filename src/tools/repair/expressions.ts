import type { Path, ValueChange } from "./entry.js";

// Aggregation expressions that read and change a place in a document. Update operators cannot put a field back where
// it stood, reach a name with a dot, or give each of many documents its own value in one statement.

/** A name that a field path can hold. */
const isPlain = (name: string) => /^[^$.][^.]*$/.test(name);

const bound = (name: string, value: unknown, body: unknown) => ({ $let: { vars: { [name]: value }, in: body } });
export const hasType = (value: unknown, type: string) => ({ $eq: [{ $type: value }, type] });

/** Gives a missing value, and no error, where the holder is not what it was. */
function child(holder: unknown, step: string | number): unknown {
  if (typeof step === "number")
    return bound("list", holder, { $arrayElemAt: [{ $cond: [{ $isArray: "$$list" }, "$$list", []] }, step] });
  if (isPlain(step)) {
    if (typeof holder !== "string") return bound("holder", holder, `$$holder.${step}`);
    return holder === "$$ROOT" ? `$${step}` : `${holder}.${step}`;
  }
  const fields = bound("holder", holder, {
    $objectToArray: { $cond: [hasType("$$holder", "object"), "$$holder", {}] },
  });
  const named = { $filter: { input: fields, cond: { $eq: ["$$this.k", { $literal: step }] } } };
  return bound("field", { $arrayElemAt: [named, 0] }, "$$field.v");
}

export const expressionAt = (path: Path): unknown => path.reduce(child, "$$ROOT");

/** A change, with the expression of its new value. */
export type ComputedChange = Omit<ValueChange, "after"> & { readonly after?: unknown };

const LONGEST_ARRAY = 2 ** 31 - 1;

function changedArray(list: string, values: ReadonlyMap<number, unknown>): unknown {
  const branches = [...values].map(([index, then]) => ({ case: { $eq: ["$$index", index] }, then }));
  const item = { $switch: { branches, default: { $arrayElemAt: [list, "$$index"] } } };
  return { $map: { input: { $range: [0, { $size: list }] }, as: "index", in: item } };
}

function changedFields(holder: string, values: ReadonlyMap<string, unknown>, own: readonly ComputedChange[]): unknown {
  const field = (name: string) => ({ k: { $literal: name }, v: values.get(name) });
  const nameOf = ({ path }: ComputedChange) => path.at(-1) as string;
  const added = own.filter(({ before }) => before === undefined);
  const removed = own.filter(({ after }) => after === undefined).map(nameOf);
  const replaced = [...values.keys()].filter(
    (name) => !removed.includes(name) && !added.some((edit) => nameOf(edit) === name),
  );
  let fields: unknown = {
    $filter: { input: { $objectToArray: holder }, cond: { $not: { $in: ["$$this.k", { $literal: removed }] } } },
  };
  if (replaced.length > 0) {
    const branches = replaced.map((name) => ({ case: { $eq: ["$$old.k", { $literal: name }] }, then: field(name) }));
    fields = { $map: { input: fields, as: "old", in: { $switch: { branches, default: "$$old" } } } };
  }
  // Each is put in among those before it, so they go by their positions.
  const insertions = added
    .map((edit) => ({ at: edit.position ?? LONGEST_ARRAY, field: field(nameOf(edit)) }))
    .sort((left, right) => left.at - right.at);
  const parts = [
    { $slice: ["$$value", "$$this.at"] },
    ["$$this.field"],
    { $slice: ["$$value", "$$this.at", LONGEST_ARRAY] },
  ];
  return {
    $arrayToObject:
      insertions.length > 0
        ? { $reduce: { input: insertions, initialValue: fields, in: { $concatArrays: parts } } }
        : fields,
  };
}

/** The document or array that `holder` names, with the edits below it made. Their paths agree up to `depth`. */
export function changed(holder: string, edits: readonly ComputedChange[], depth = 0): unknown {
  const byStep = new Map<string | number, ComputedChange[]>();
  for (const edit of edits) {
    const step = edit.path[depth] as string | number;
    byStep.set(step, [...(byStep.get(step) ?? []), edit]);
  }
  const values = new Map(
    [...byStep].map(([step, inner]) => {
      const [first] = inner as [ComputedChange];
      if (first.path.length === depth + 1) return [step, first.after];
      return [step, bound(`level${depth}`, child(holder, step), changed(`$$level${depth}`, inner, depth + 1))];
    }),
  );
  if (typeof edits[0]?.path[depth] === "number") return changedArray(holder, values as Map<number, unknown>);
  const own = edits.filter(({ path }) => path.length === depth + 1);
  const keepsOrder = own.every(({ after, position }) => after !== undefined && position === undefined);
  if (keepsOrder && [...values.keys()].every((name) => isPlain(name as string)))
    return { $mergeObjects: [holder, Object.fromEntries(values)] };
  return changedFields(holder, values as Map<string, unknown>, own);
}
