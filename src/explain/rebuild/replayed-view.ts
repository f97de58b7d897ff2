import { type Document, ObjectId } from "mongodb";
import { compareValues, equalityKey } from "../../mongo/bson/compare.js";
import { isDocument, typeOf } from "../../mongo/bson/type.js";
import { asSent, valueAsSent } from "../../mongo/bson/typed.js";
import { evaluate } from "../../mongo/server/evaluation.js";
import { matchEach } from "../../mongo/server/probe.js";
import type { Query, Reader, Scope } from "../../mongo/server/reader.js";
import { Inconclusive } from "../../mongo/server/server-error.js";
import { sortDocument } from "../../mongo/server/sort.js";
import { applyUpdateToEach, applyUpsert } from "../update/apply.js";
import { UpdateRejected } from "../update/update.js";
import { type ReplayableWrite, toTypedUpdate } from "../write.js";
import { narrowQuery } from "./rebuild.js";

const MOST_DOCUMENTS = 10_000;

/** The one `_id` that a filter can match, if it names one. Under a collation, one text matches others too. */
export function getOnlyId({ filter, collation }: Query, collectionCollation: Document | undefined): unknown {
  const condition: unknown = filter._id;
  const id = isDocument(condition) ? condition.$eq : condition;
  const isLoose = typeof id === "string" && (collation ?? collectionCollation) !== undefined;
  return isLoose || isDocument(id) || typeOf(id) === "regex" ? undefined : id;
}

const getKey = ({ _id }: Document) => equalityKey(_id);

/** A collection as it would be after some writes, which are made in memory only. */
export class ReplayedView {
  /** By `_id`. A deleted document is `undefined`. */
  readonly #changed = new Map<string, Document | undefined>();
  readonly #inserted = new Set<string>();

  /** `stored` reads the documents, possibly from a snapshot. `reader` asks the server everything else. */
  constructor(
    private readonly reader: Reader,
    private readonly stored: Reader,
    private readonly collation: Document | undefined,
  ) {}

  /** With `onlyId`, what the write does to other documents is left out. */
  async replay({ write, id, sendOptions }: ReplayableWrite, onlyId?: unknown): Promise<void> {
    if (write.kind === "insert") return this.#insert({ _id: new ObjectId(), ...asSent(write.document, sendOptions) });
    const { update, query } = toTypedUpdate({ change: {}, ...write }, sendOptions);
    const wanted = id ?? onlyId;
    const search = wanted === undefined ? query : narrowQuery(query, wanted);
    let matchedAny = false;
    for await (const batch of this.find({ ...search, limit: write.multi ? undefined : 1 })) {
      matchedAny = true;
      const results =
        write.kind === "update" ? await applyUpdateToEach(this.reader, batch, update, this.collation, false) : [];
      for (const [position, document] of batch.entries()) {
        const next = results[position];
        if (next instanceof UpdateRejected) throw new Inconclusive("an earlier write cannot be made again");
        this.#changed.set(getKey(document), next?.document);
      }
      if (this.#changed.size > MOST_DOCUMENTS)
        throw new Inconclusive("the earlier writes changed too many documents to make them again");
    }
    // Where the search was narrowed to `onlyId`, finding nothing does not mean that the write has upserted.
    if (matchedAny || write.kind !== "update" || !write.upsert || wanted !== id) return;
    const upserted = await applyUpsert(this.reader, update, this.collation, valueAsSent(id ?? new ObjectId()));
    this.#insert(upserted.document);
  }

  async findOne(query: Query): Promise<Document | undefined> {
    for await (const [first] of this.find({ ...query, limit: 1 })) return first;
    return undefined;
  }

  /** The matches in the server's order, as far as that can be told. No batch is empty. */
  async *find(query: Query): AsyncGenerator<Document[]> {
    for await (const batch of this.#findAll(query)) {
      if (batch.length === 0) continue;
      yield batch.slice(0, query.limit);
      if (query.limit) return;
    }
  }

  #insert(document: Document): void {
    this.#changed.set(getKey(document), document);
    this.#inserted.add(getKey(document));
  }

  async *#findAll(query: Query): AsyncGenerator<Document[]> {
    const id = getOnlyId(query, this.collation);
    const changed = new Map(this.#changed);
    const changedMatches = await this.#findChangedMatches(query, id);
    const waiting = new Map(changedMatches.map((document) => [getKey(document), document]));
    const isAllKnown = id !== undefined && changed.has(equalityKey(id));
    const limit = query.limit && query.limit + changed.size;
    const batches = isAllKnown ? [] : this.stored.find({ ...query, limit });
    const sort = sortDocument(query.sort);
    if (sort) {
      const matches = [...waiting.values()];
      for await (const batch of batches) matches.push(...batch.filter((stored) => !changed.has(getKey(stored))));
      yield waiting.size > 0 ? await this.#sortOnServer(matches, sort, query) : matches;
      return;
    }
    for await (const batch of batches) {
      yield batch.flatMap((stored) => {
        // A document that matches only as it has been changed has no place in this order. Its `_id` gives the likeliest.
        const comesFirst = (own: Document) =>
          !this.#inserted.has(getKey(own)) && compareValues(own._id, stored._id) <= 0;
        const earlier = [...waiting.values()].filter(comesFirst);
        for (const own of earlier) waiting.delete(getKey(own));
        return changed.has(getKey(stored)) ? earlier : [...earlier, stored];
      });
    }
    yield [...waiting.values()];
  }

  /** The server sorts, so that arrays and collations count as they did for the write. It gets only the sort's fields. */
  async #sortOnServer(documents: Document[], sort: Map<string, unknown>, scope: Scope): Promise<Document[]> {
    const names = new Set(["_id", ...[...sort.keys()].map((path) => path.split(".")[0])]);
    const keys = documents.map((one) => Object.fromEntries(Object.entries(one).filter(([name]) => names.has(name))));
    const byId = new Map(documents.map((document) => [getKey(document), document]));
    const ordered = await evaluate(this.reader, keys, [{ $sort: sort }], scope);
    return ordered.map((key) => byId.get(getKey(key)) as Document);
  }

  /** The changed documents that match: first the updated ones, in the order of `_id`, and then the inserted ones. */
  async #findChangedMatches(query: Query, id: unknown): Promise<Document[]> {
    const possible = id === undefined ? [...this.#changed.values()] : [this.#changed.get(equalityKey(id))];
    const documents = possible.filter((document) => document !== undefined);
    const { _id: condition, ...rest } = query.filter;
    const isIdAlone =
      id !== undefined &&
      Object.keys(rest).length === 0 &&
      Object.keys(isDocument(condition) ? condition : {}).length <= 1;
    if (isIdAlone || documents.length === 0) return documents;
    const [positions] = await matchEach(this.reader, documents, [query.filter], query);
    const matches = documents.filter((_, position) => positions?.has(position));
    const isNew = (document: Document) => this.#inserted.has(getKey(document));
    const stored = matches
      .filter((document) => !isNew(document))
      .sort((left, right) => compareValues(left._id, right._id));
    return [...stored, ...matches.filter(isNew)];
  }
}
