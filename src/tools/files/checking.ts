import { type Document, ObjectId } from "mongodb";
import { checkOnServer } from "../../check/check-on-server.js";
import { getRuleSet, type Outcome, type RuleSet } from "../../check/rule-set.js";
import { isQueryRule, type UncheckedRule, type Violation } from "../../check/violation.js";
import type { Audience } from "../../messages/hints/hint.js";
import { Privacy } from "../../messages/privacy/privacy.js";
import { isIndex, type Steps, startsWith } from "../../mongo/bson/fields.js";
import { typeOf } from "../../mongo/bson/type.js";
import type { Reader } from "../../mongo/server/reader.js";
import type { AuditResult } from "../audit/result.js";
import { Tally } from "../audit/tally.js";
import type { Located } from "./documents/located.js";
import type { FileIds } from "./file-ids.js";

export interface CheckResult extends AuditResult {
  unchecked?: UncheckedRule[];
}

/** Where a batch of documents comes from. */
export interface DocumentSource {
  readonly file: string;
  readonly audience: Audience;
  readonly ids: FileIds;
  /** Ids count as repeats only within one scope. */
  readonly idScope?: string;
}

/** Stands for the `_id` that an import would add. */
const IMPORTED_ID = new ObjectId("0".repeat(24));

const isRule = ([keyword, operand]: [string, unknown]) =>
  keyword !== "title" && keyword !== "description" && !(/^(?:bsonT|t)ype$/.test(keyword) && operand === "object");

/** Whether a validator has rules, and none that can be checked without a server. */
export function needsServer(validator: Document): boolean {
  const { clauses, queries } = getRuleSet(validator);
  return (
    queries.length > 0 &&
    !clauses.some((clause) => clause.kind === "schema" && Object.entries(clause.schema).some(isRule))
  );
}

/** Whether a violation may be due to the stand-in for an unknown value. */
function restsOn(violation: Violation, unknown: Steps): boolean {
  // These are about a field's presence, which is known unless its name leads into other fields.
  if (violation.field !== undefined && !violation.field.includes(".")) return false;
  // A query's path may pass through an array with no index.
  const plain = (steps: Steps) => (isQueryRule(violation) ? steps.filter((step) => !isIndex(step)) : steps);
  const [rule, value] = [plain(violation.steps), plain(unknown)];
  const isOfOuterType = /^(?:bsonT|t)ype$/.test(violation.keyword) && rule.length < value.length;
  return !isOfOuterType && (startsWith(value, rule) || startsWith(rule, value));
}

function faultOfId(id: unknown, { ids, idScope }: DocumentSource) {
  const isScoped = idScope !== undefined && !/^(?:array|regex|undefined)$/.test(typeOf(id));
  return ids.faultOf(isScoped ? { idScope, id } : id);
}

/** Counts the documents that one typed validator refuses. */
export class Checking {
  readonly #rules: RuleSet;
  readonly #tally: Tally;
  readonly #unchecked = new Map<string, UncheckedRule>();
  #total = 0;

  /** `reader` is the server that decides query operators. */
  constructor(
    readonly validator: Document,
    private readonly reader: Reader | undefined,
    examples: number,
  ) {
    this.#tally = new Tally({ privacy: new Privacy({ values: "show" }), examples, validator, audience: "file" });
    this.#rules = getRuleSet(validator);
  }

  async add(batch: readonly Located[], source: DocumentSource): Promise<void> {
    const documents = batch.map(({ document }) => document);
    for (const document of documents) if (document._id === undefined) document._id = IMPORTED_ID;
    const outcomes = this.reader
      ? await checkOnServer(this.reader, this.#rules, documents)
      : documents.map((document) => this.#rules.check(document));
    this.#total += batch.length;
    for (const [position, located] of batch.entries()) this.#count(located, outcomes[position] as Outcome, source);
  }

  #count({ document, line, fault, gaps }: Located, outcome: Outcome, source: DocumentSource): void {
    for (const rule of outcome.unchecked) this.#unchecked.set(rule.schemaPath, rule);
    let { violations } = outcome;
    if (fault) violations = [];
    if (gaps) violations = violations.filter((violation) => !gaps.some(({ steps }) => restsOn(violation, steps)));
    const hasId = document._id !== IMPORTED_ID && !gaps?.some(({ steps }) => steps[0] === "_id");
    const id = hasId ? document._id : undefined;
    const otherFault = fault ?? (hasId ? faultOfId(id, source) : undefined);
    if (violations.length === 0 && !otherFault) return;
    const { file, audience } = source;
    this.#tally.add({ violations, otherFault, document, id, audience, place: { file, line } });
  }

  result(): CheckResult {
    return {
      total: this.#total,
      invalid: this.#tally.invalid,
      groups: this.#tally.groups(),
      ...(this.#unchecked.size > 0 && { unchecked: [...this.#unchecked.values()] }),
    };
  }
}
