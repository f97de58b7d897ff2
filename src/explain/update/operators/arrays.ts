import { orderKey } from "../../../mongo/bson/compare.js";
import { isDocument, typeOf } from "../../../mongo/bson/type.js";
import { type Context, type Modify, type Operator, reject, requireArray, toWholeNumber } from "./operator.js";

/** Operators that begin a query on a whole document. Any other begins a condition on one value. */
const DOCUMENT_OPERATORS = new Set("$and $or $nor $not $comment $alwaysTrue $alwaysFalse $ref $id $db".split(" "));

export const addToSet: Operator = (operand, label) => {
  let additions = [operand];
  if (isDocument(operand) && Object.keys(operand)[0] === "$each") {
    if (!Array.isArray(operand.$each) || Object.keys(operand).length > 1) reject(label, "takes only an array in $each");
    additions = operand.$each;
  }
  return (current = [], { answers }) => {
    const items = requireArray(current, label);
    const rankOf = answers.getCollationOrder([items, additions]);
    const present = new Set(items.map((item) => orderKey(item, rankOf)));
    const isNew = (key: string) => !present.has(key) && present.add(key);
    return items.concat(additions.filter((item) => isNew(orderKey(item, rankOf))));
  };
};

function removing(label: string, keep: (items: unknown[], context: Context) => unknown[]): Modify {
  return (current, context) => (current === undefined ? undefined : keep(requireArray(current, label), context));
}

export const pop: Operator = (operand, label) => {
  const end = toWholeNumber(operand);
  if (end !== 1 && end !== -1) reject(label, "takes 1 or -1");
  return removing(label, (items) => (end === 1 ? items.slice(0, -1) : items.slice(1)));
};

export const pullAll: Operator = (operand, label) => {
  if (!Array.isArray(operand)) reject(label, "takes an array");
  return removing(label, (items, { answers }) => {
    const rankOf = answers.getCollationOrder([items, operand]);
    const unwanted = new Set(operand.map((item) => orderKey(item, rankOf)));
    return items.filter((item) => !unwanted.has(orderKey(item, rankOf)));
  });
};

/** Whether `$pull` reads its operand as a query, and not as a value to remove. */
export const isPullCondition = (operand: unknown): boolean => isDocument(operand) || typeOf(operand) === "regex";

export const pull: Operator = (operand, label, conditions) => {
  if (!isPullCondition(operand)) return pullAll([operand], label, conditions);
  const [first = ""] = isDocument(operand) ? Object.keys(operand) : [];
  const isOnDocuments = isDocument(operand) && (!first.startsWith("$") || DOCUMENT_OPERATORS.has(first));
  const condition = { filter: isOnDocuments ? operand : { item: operand }, label: `the condition of ${label}` };
  conditions.push(condition);
  return removing(label, (items, { answers }) => {
    const isPulled = (item: unknown) => {
      if (!isOnDocuments) return answers.matches(condition, { item });
      return isDocument(item) && answers.matches(condition, item);
    };
    return items.filter((item) => !isPulled(item));
  });
};
