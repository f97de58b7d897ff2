import type { Document } from "mongodb";
import { type BsonType, isDocument, isNumberType, typeOf } from "../../mongo/bson/type.js";
import { asSent, type SendOptions } from "../../mongo/bson/typed.js";
import { rejectBadOptions } from "../../schema/options.js";
import { readLimit } from "../../util/read-limit.js";

/** Options of `inferSchema`. */
export interface InferOptions extends SendOptions {
  /** An object with more distinct names than this is taken for a map, whose names are data. Default: 200. */
  maxFields?: number;
}

/** A schema takes two levels for each of a document's, and the server stores only so many. */
const DEEPEST_SHAPE = 50;
const MOST_SHAPES = 50_000;
/** A document may have more fields than a nested object, as a wide table does, before it is taken for a map. */
const MOST_TOP_FIELDS = 2000;

/** What has been seen at one place. */
interface Shape {
  readonly types: Set<BsonType>;
  seen: number;
  objects: number;
  /** `undefined` once the object is taken for a map. */
  fields: Map<string, Shape> | undefined;
  items?: Shape;
}

/** Learns a schema from typed documents, one at a time, in bounded memory. */
export class Inference {
  #shapes = 0;
  readonly #root = this.#newShape();

  constructor(private readonly maxFields = 200) {}

  get documents(): number {
    return this.#root.seen;
  }

  add(document: Document): void {
    this.#observe(this.#root, document, 0);
  }

  schema(): Document {
    // An insert gives an ObjectId to each document that lacks an _id.
    const id = this.#root.fields?.get("_id");
    if (id && id.seen < this.documents) id.types.add("objectId");
    return { bsonType: "object", ...describe(this.#root) };
  }

  #newShape(): Shape {
    this.#shapes++;
    return { types: new Set(), seen: 0, objects: 0, fields: new Map() };
  }

  #observe(shape: Shape, value: unknown, depth: number): void {
    const type = typeOf(value);
    shape.types.add(type);
    shape.seen++;
    if (depth >= DEEPEST_SHAPE) return;
    if (type === "array") {
      shape.items ??= this.#newShape();
      for (const item of value as unknown[]) this.#observe(shape.items, item, depth + 1);
    }
    if (type !== "object") return;
    shape.objects++;
    for (const [name, field] of Object.entries(value as Document)) {
      // In `properties`, a dot makes a path, and an empty name can crash the server.
      if (!shape.fields || name === "" || name.includes(".")) continue;
      let inner = shape.fields.get(name);
      if (!inner) {
        const most = depth === 0 ? Math.max(MOST_TOP_FIELDS, this.maxFields) : this.maxFields;
        const isSpent = this.#shapes >= MOST_SHAPES;
        if (shape.fields.size >= most || (isSpent && depth > 0)) shape.fields = undefined;
        if (!shape.fields || isSpent) continue;
        inner = this.#newShape();
        shape.fields.set(name, inner);
      }
      this.#observe(inner, field, depth + 1);
    }
  }
}

function describe({ types, fields, items, objects }: Shape): Document {
  const numbers = [...types].filter(isNumberType);
  // The driver sends a whole JavaScript number as an int and any other as a double, so "double" alone would refuse 5.
  const isAnyNumber = numbers.length > 1 || numbers[0] === "double";
  const names = [...new Set([...types].map((type) => (isAnyNumber && isNumberType(type) ? "number" : type)))];
  names.sort((left, right) => Number(left === "null") - Number(right === "null") || left.localeCompare(right));
  const entries = [...(fields ?? [])];
  const required = entries.filter(([, field]) => field.seen === objects).map(([name]) => name);
  return {
    ...(names.length > 0 && { bsonType: names.length === 1 ? names[0] : names }),
    ...(required.length > 0 && { required }),
    ...(entries.length > 0 && {
      properties: Object.fromEntries(entries.map(([name, field]) => [name, describe(field)])),
    }),
    ...(items?.seen && { items: describe(items) }),
  };
}

/** A `$jsonSchema` that accepts every document given, as the driver would send it: types, required fields and shapes. */
export async function inferSchema(
  documents: Iterable<object> | AsyncIterable<object>,
  options: InferOptions = {},
): Promise<Document> {
  rejectBadOptions("inferSchema", options, ["maxFields", "ignoreUndefined", "serializeFunctions"]);
  const inference = new Inference(readLimit("maxFields", options.maxFields, 200, 1));
  for await (const document of documents) {
    if (!isDocument(document))
      throw new TypeError(`mongo-why: inferSchema takes documents, and item ${inference.documents} is none`);
    inference.add(asSent(document, options));
  }
  return inference.schema();
}
