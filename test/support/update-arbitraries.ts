import { BSONRegExp, Double, Int32, Timestamp } from "mongodb";
import { getField } from "../../src/mongo/bson/fields.js";
import { isDocument, isNumeric, typeOf } from "../../src/mongo/bson/type.js";
import { diceOf } from "./update-values.js";

export const COLLATIONS = [
  { locale: "en", strength: 1 },
  { locale: "en", strength: 2 },
  { locale: "en", numericOrdering: true },
  { locale: "simple" },
];

/** A value as a query may hold it beside an operator. */
const plain = (value) => (value === undefined || typeOf(value) === "regex" ? null : value);

/** A condition that the value mostly meets. */
function conditionOn(dice, value) {
  return dice.oneOf(
    // 4.4 does not know $eq at the start of a $pull condition.
    () => ({ $exists: true, $eq: plain(value) }),
    () => ({ [dice.pick(["$gte", "$lte"])]: plain(value) }),
    () => ({ $in: [plain(value), dice.scalar()] }),
    () => ({ $type: typeOf(plain(value)) }),
    () => (dice.chance(70) ? plain(value) : dice.pick([{ $ne: null }, new BSONRegExp("^a"), { $not: { $gt: 0 } }])),
  );
}

/** A query on the fields of a document. */
function queryOn(dice, item, prefix = "") {
  const clause = () => {
    const name = isDocument(item) ? (dice.pick(Object.keys(item)) ?? "a") : dice.name();
    return { [prefix + name]: conditionOn(dice, isDocument(item) ? getField(item, name) : null) };
  };
  return dice.chance(80) ? clause() : { [dice.pick(["$or", "$and", "$nor"])]: [clause(), clause()] };
}

function elementFilter(dice, path, item) {
  if (!isDocument(item)) return { [path]: conditionOn(dice, item) };
  return dice.chance(50) ? { [path]: { $elemMatch: queryOn(dice, item) } } : queryOn(dice, item, `${path}.`);
}

/** Walks down the document, and says which filters its positional steps need. */
function targetIn(dice, document, identifier) {
  const target = { steps: [], value: document, arrayFilters: [], filters: [] };
  do {
    const { value, steps } = target;
    if (!Array.isArray(value)) {
      const known =
        isDocument(value) && dice.chance(80) && dice.pick(Object.keys(value).filter((key) => key !== "_id"));
      steps.push(known || (dice.chance(3) ? dice.pick(["_id", "0", "7"]) : dice.name()));
      target.value = isDocument(value) ? getField(value, steps.at(-1)) : undefined;
      continue;
    }
    const index = dice.below(value.length + (dice.chance(20) || value.length === 0 ? 12 : 0));
    const form = dice.pick(["index", "index", "$", "$", "$[]", "named", "named"]);
    target.value = value[index];
    if (form === "$" && index < value.length && !steps.some((step) => step.startsWith("$"))) {
      target.filters.push(elementFilter(dice, steps.join("."), target.value));
      steps.push("$");
    } else if (form === "named") {
      const name = `${identifier}x${steps.length}`;
      const item = target.value;
      target.arrayFilters.push(
        isDocument(item) ? queryOn(dice, item, `${name}.`) : { [name]: conditionOn(dice, item) },
      );
      steps.push(`$[${name}]`);
    } else steps.push(form === "$[]" ? form : String(index));
  } while (dice.chance(chanceOfGoingOn(target.value)));
  return target;
}

function chanceOfGoingOn(value) {
  if (Array.isArray(value)) return 50;
  if (isDocument(value)) return 80;
  return value ? 2 : 20;
}

function operandsFor(dice, current) {
  const item = () =>
    Array.isArray(current) && current.length > 0 && dice.chance(70) ? dice.pick(current) : dice.value(1);
  const like = () => {
    if (typeof current === "string") return dice.text();
    return isNumeric(current) ? dice.number() : dice.value(2);
  };
  const direction = () => dice.pick([1, -1, new Double(1)]);
  const maybe = (name, make) => (dice.chance(45) ? { [name]: make() } : {});
  const sortKey = () => [dice.chance(85) ? dice.name() : dice.pick(["c.0", "a.b", "c.0.a"]), direction()];
  const sort = () => (dice.chance(50) ? direction() : Object.fromEntries(dice.list(1, 2, sortKey)));
  const each = () => ({ $each: dice.list(0, 3, item) });
  return {
    any: {
      $set: () => (dice.chance(5) ? new Timestamp({ t: 0, i: 0 }) : dice.value(2)),
      $setOnInsert: () => dice.value(1),
      $unset: () => "",
      $min: like,
      $max: like,
      $currentDate: () => dice.pick([true, false, { $type: "date" }, { $type: "timestamp" }]),
      $rename: () => dice.list(1, 2, () => dice.pick(["x", "y", dice.name()])).join("."),
    },
    number: { $inc: dice.number, $mul: dice.number },
    whole: { $bit: () => Object.fromEntries(dice.list(1, 2, () => [dice.pick(["and", "or", "xor"]), dice.whole()])) },
    array: {
      $push: () =>
        dice.chance(20)
          ? item()
          : { ...maybe("$slice", dice.small), ...each(), ...maybe("$sort", sort), ...maybe("$position", dice.small) },
      $addToSet: () => (dice.chance(50) ? item() : each()),
      $pop: direction,
      $pullAll: () => dice.list(0, 3, item),
      $pull: () =>
        dice.oneOf(
          item,
          () => conditionOn(dice, item()),
          () => queryOn(dice, item()),
        ),
    },
  };
}

function operationOn(dice, { value, steps }) {
  const { any, number, whole, array } = operandsFor(dice, value);
  let operands = any;
  if (value === undefined || dice.chance(3)) operands = { ...any, ...number, ...whole, ...array };
  else if (Array.isArray(value) && dice.chance(85)) operands = array;
  else if (isNumeric(value) && dice.chance(75)) {
    operands = ["int", "long"].includes(typeOf(value)) ? { ...number, ...whole } : number;
  }
  const isInArray = steps.some((step) => /^[$\d]/.test(step));
  const operator = dice.pick(
    Object.keys(operands).filter((name) => name !== "$rename" || !isInArray || dice.chance(10)),
  );
  return [operator, dice.chance(2) ? dice.value(1) : operands[operator]()];
}

function operatorsOn(dice, document) {
  const [change, arrayFilters, filters, paths] = [{}, [], [], []];
  for (const index of dice.list(1, 3, (_, position) => position)) {
    const target = targetIn(dice, document, `i${index}`);
    const path = target.steps.join(".");
    const overlaps = paths.some((other) => `${other}.`.startsWith(`${path}.`) || path.startsWith(`${other}.`));
    const [operator, operand] = operationOn(dice, target);
    if ((overlaps && dice.chance(95)) || Object.hasOwn(change[operator] ?? {}, path)) continue;
    change[operator] = { ...change[operator], [path]: operand };
    paths.push(path);
    arrayFilters.push(...target.arrayFilters);
    filters.push(...target.filters);
    // A condition on another array competes for the position.
    if (target.filters.length > 0 && dice.chance(30)) filters.push(...targetIn(dice, document, "other").filters);
  }
  const filter = filters.length > 1 ? { $and: filters } : (filters[0] ?? {});
  return { change, filter, arrayFilters: arrayFilters.length > 0 ? arrayFilters : undefined };
}

function pipelineOf(dice, hasLet) {
  const field = () => `$${dice.name()}`;
  const expression = () =>
    dice.oneOf(
      field,
      () => ({ $literal: dice.chance(10) ? new Timestamp({ t: 0, i: 0 }) : dice.value(1) }),
      () => ({ [dice.pick(["$eq", "$lt", "$max", "$ifNull", "$add"])]: [field(), { $literal: dice.scalar() }] }),
      () => (hasLet ? "$$given" : "$$REMOVE"),
    );
  const name = () => (dice.chance(5) ? "_id" : dice.name());
  const stage = () =>
    dice.oneOf(
      () => ({ $set: { [name()]: expression(), [`x.${dice.name()}`]: expression() } }),
      () => ({ $addFields: { [name()]: expression() } }),
      () => ({ $unset: name() }),
      () => ({ $project: { [name()]: 1, y: expression() } }),
      () => ({ $replaceWith: { z: expression(), [name()]: expression() } }),
      () => ({ $replaceRoot: { newRoot: { $mergeObjects: [{ z: 1 }, "$$ROOT"] } } }),
    );
  return { change: dice.list(1, 2, stage), let: hasLet ? { given: { $literal: dice.value(1) } } : undefined };
}

function replacementOf(dice) {
  const id = dice.chance(25) ? { _id: dice.pick([new Int32(1), new Double(1), new Int32(1), dice.value(1)]) } : {};
  const stamp = dice.chance(20) ? { at: new Timestamp({ t: 0, i: 0 }), in: [new Timestamp({ t: 0, i: 0 })] } : {};
  return { change: { ...dice.document(2), ...id, ...stamp } };
}

function upsertFilter(dice, depth = 2) {
  const path = () =>
    dice.list(1, 2, () => (dice.chance(10) ? "_id" : dice.pick(["x", "y", "z", dice.name()]))).join(".");
  const condition = () =>
    dice.oneOf(
      () => dice.value(1),
      () => dice.value(1),
      () => ({ $eq: dice.value(1), ...(dice.chance(30) ? { $exists: true } : {}) }),
      () => ({
        [dice.pick(["$in", "$in", "$all"])]: dice.list(dice.chance(10) ? 0 : 1, 2, dice.pick([dice.text, dice.scalar])),
      }),
      () => conditionOn(dice, dice.scalar()),
    );
  const clause = () =>
    depth > 0 && dice.chance(25)
      ? [dice.pick(["$and", "$or", "$or", "$nor"]), dice.list(1, 2, () => upsertFilter(dice, depth - 1))]
      : [path(), condition()];
  return Object.fromEntries(dice.list(dice.chance(10) ? 0 : 1, 2, clause));
}

/** A stored document, or none for an upsert, and an update that mostly applies to it. */
export function updateExample(generate, { supportsLet }) {
  const dice = diceOf(generate);
  const stored = dice.chance(18) ? undefined : { _id: new Int32(1), ...dice.document(3, 2) };
  const wholeDocument = () =>
    dice.chance(60) ? pipelineOf(dice, supportsLet && dice.chance(50)) : replacementOf(dice);
  const example = {
    stored,
    ...(dice.chance(16) ? wholeDocument() : operatorsOn(dice, stored ?? {})),
    ...(stored ? {} : { filter: upsertFilter(dice) }),
    collation: dice.chance(25) ? dice.pick(COLLATIONS) : undefined,
  };
  return { example, isInCollated: dice.chance(15) };
}
