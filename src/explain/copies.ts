import type { Document } from "mongodb";
import { fieldsOfExpression } from "../check/clauses.js";
import type { Copy } from "../messages/write-facts.js";
import { valueAt } from "../mongo/bson/paths.js";
import { isDocument } from "../mongo/bson/type.js";
import { valueAsSent } from "../mongo/bson/typed.js";

const SETS_FIELDS = ["$set", "$addFields", "$project"];

const entriesOf = (operand: unknown) => (isDocument(operand) ? Object.entries(operand) : []);

/** Where an update puts values of the stored document: by `$rename`, or by the fields that a pipeline's stages set. */
export function copiesIn(change: Document | Document[], before: Document): Copy[] {
  const copy = (source: string, target: string): Copy => {
    const from = source === "" ? [] : source.split(".");
    return { from, to: target.split("."), value: valueAt(before, from) };
  };
  if (!Array.isArray(change)) return entriesOf(change.$rename).map(([source, target]) => copy(source, String(target)));
  const stages = valueAsSent(change) as Document[];
  const assignments = stages.flatMap((stage) => SETS_FIELDS.flatMap((name) => entriesOf(stage[name])));
  return assignments.flatMap(([target, expression]) =>
    fieldsOfExpression(expression).map((source) => copy(source, target)),
  );
}
