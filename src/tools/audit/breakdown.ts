import type { AggregateOptions, Collection, Document } from "mongodb";
import { HIDDEN, type Privacy } from "../../messages/privacy/privacy.js";
import { equalityKey } from "../../mongo/bson/compare.js";
import { expressionValue } from "../../mongo/bson/fields.js";
import { typeOf } from "../../mongo/bson/type.js";
import { asTyped, TYPED } from "../../mongo/bson/typed.js";
import type { AuditShare } from "./result.js";

const MOST_VALUES = 1000;

/** Counts documents by the value of one field. */
export class Breakdown {
  readonly #steps: string[];
  readonly #shares = new Map<string, AuditShare>();

  constructor(private readonly field: string) {
    this.#steps = String(field).split(".");
    if (this.#steps.some((step) => step === "" || step.startsWith("$")))
      throw new TypeError("mongo-why: by must be the path of a field, such as schemaVersion");
  }

  addInvalid(document: Document): void {
    const share = this.#shareOf(expressionValue(document, this.#steps) ?? null);
    if (share) share.invalid++;
  }

  /** Under a collation the server counts different texts as one, so those get no total. */
  async addTotals(
    collection: Collection,
    filter: Document,
    options: AggregateOptions,
    isCollated: boolean,
  ): Promise<void> {
    const pipeline = [
      { $match: filter },
      { $sortByCount: { $ifNull: [`$${this.field}`, null] } },
      { $limit: MOST_VALUES },
    ];
    for await (const { _id, count } of collection.aggregate(pipeline, { ...options, ...TYPED, allowDiskUse: true })) {
      if (isCollated && ["string", "array", "object"].includes(typeOf(_id))) continue;
      const share = this.#shareOf(asTyped(_id));
      if (share) share.total = Number(count);
    }
  }

  /** The most invalid first. */
  shares(privacy: Privacy): AuditShare[] {
    const shares = [...this.#shares.values()].map((share) => ({
      ...share,
      value: privacy.hides(this.#steps, true) ? HIDDEN : privacy.mask(share.value, this.#steps, true),
    }));
    return shares.sort((left, right) => right.invalid - left.invalid || (right.total ?? 0) - (left.total ?? 0));
  }

  #shareOf(value: unknown): AuditShare | undefined {
    const key = equalityKey(value);
    if (!this.#shares.has(key) && this.#shares.size < 2 * MOST_VALUES) this.#shares.set(key, { value, invalid: 0 });
    return this.#shares.get(key);
  }
}
