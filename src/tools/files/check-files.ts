import { type Document, ObjectId } from "mongodb";
import { checkOnServer } from "../../check/check-on-server.js";
import { type Outcome, ruleSetOf } from "../../check/rule-set.js";
import type { UncheckedRule } from "../../check/violation.js";
import { Privacy } from "../../messages/privacy/privacy.js";
import type { Reader } from "../../mongo/server/reader.js";
import { IdRules, MOST_IDS } from "../audit/id-rules.js";
import type { AuditResult } from "../audit/result.js";
import { Tally } from "../audit/tally.js";
import { withCommas } from "../audit/text.js";
import { isTableName, readDocuments } from "./documents/index.js";
import type { Warn } from "./documents/located.js";
import { labelOf } from "./text.js";

export interface CheckOptions {
  /** The server that decides query operators. */
  readonly reader?: Reader;
  readonly examples: number;
  readonly warn: Warn;
  readonly onProgress: (documents: number, share: number) => void;
}

export interface CheckResult extends AuditResult {
  unchecked?: UncheckedRule[];
}

/** Stands for the `_id` that an import would add. */
const IMPORTED_ID = new ObjectId("0".repeat(24));

const isRule = ([keyword, operand]: [string, unknown]) =>
  keyword !== "title" && keyword !== "description" && !(/^(?:bsonT|t)ype$/.test(keyword) && operand === "object");

/** Whether a validator has rules, and none that can be checked without a server. */
export function needsServer(validator: Document): boolean {
  const { clauses, queries } = ruleSetOf(validator);
  return (
    queries.length > 0 &&
    !clauses.some((clause) => clause.kind === "schema" && Object.entries(clause.schema).some(isRule))
  );
}

/** Counts the documents of some files that an import would refuse under a typed validator. */
export async function checkFiles(
  paths: readonly string[],
  validator: Document,
  options: CheckOptions,
): Promise<CheckResult> {
  const { reader, examples, warn, onProgress } = options;
  // A table has no quotes to drop and no Extended JSON to write.
  const audience = paths.some(isTableName) ? "stored" : "file";
  const tally = new Tally({ privacy: new Privacy({ values: "show" }), examples, validator, audience });
  const rules = ruleSetOf(validator);
  const unchecked = new Map<string, UncheckedRule>();
  let total = 0;
  for (const [index, path] of paths.entries()) {
    const file = labelOf(path);
    const totalBefore = total;
    const ids = new IdRules();
    for await (const batch of readDocuments(path, (share) => onProgress(total, (index + share) / paths.length), warn)) {
      const documents = batch.map(({ document }) => document);
      for (const document of documents) if (document._id === undefined) document._id = IMPORTED_ID;
      const outcomes = reader
        ? await checkOnServer(reader, rules, documents)
        : documents.map((document) => rules.check(document));
      total += batch.length;
      for (const [position, { document, line }] of batch.entries()) {
        const { violations, unchecked: left } = outcomes[position] as Outcome;
        for (const rule of left) unchecked.set(rule.schemaPath, rule);
        const id = document._id === IMPORTED_ID ? undefined : document._id;
        const otherFault = id === undefined ? undefined : ids.faultOf(id);
        if (violations.length > 0 || otherFault)
          tally.add({ violations, otherFault, document, id, place: { file, line } });
      }
    }
    if (total === totalBefore) warn(`${file} holds no documents`);
    if (ids.isFull) warn(`${file}: only repeats of the first ${withCommas(MOST_IDS)} _ids were looked for`);
  }
  return {
    total,
    invalid: tally.invalid,
    groups: tally.groups(),
    ...(unchecked.size > 0 && { unchecked: [...unchecked.values()] }),
  };
}
