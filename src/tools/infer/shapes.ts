// Counts what stands at each place of any number of documents. The counts do not depend on the documents' order.
import type { Document } from "mongodb";
import { type BsonType, typeOf } from "../../mongo/bson/type.js";
import { Position } from "./field-order.js";
import { TextCounts } from "./text-counts.js";

/** What has been seen at one place: the document itself, a field, or the items of an array. */
export interface Shape {
  readonly types: Map<BsonType, number>;
  seen: number;
  /** `undefined` once the object has too many names, and is left open. */
  fields: Map<string, Field> | undefined;
  /** Fields whose name a schema cannot hold. */
  unnameable: number;
  items?: Shape;
  texts?: TextCounts;
}

export interface Field {
  readonly shape: Shape;
  readonly position: Position;
}

interface ShapeOptions {
  /** An object with more names than this is a map. */
  readonly maxFields: number;
  readonly countsTexts: boolean;
  /** Any text may be a secret, so that none becomes the member of an enum. */
  readonly hidesTexts?: boolean;
}

export const DEFAULT_MAX_FIELDS = 200;
/** A schema takes two levels for each of a document's, and the server stores only so many. */
export const DEEPEST_SHAPE = 50;
const MOST_FIELDS_IN_ALL = 50_000;
/** A document may have more fields than a nested object, as a wide table does, before it is taken for a map. */
const MOST_TOP_FIELDS = 2000;

const createShape = (): Shape => ({ types: new Map(), seen: 0, fields: new Map(), unnameable: 0 });

function holdsObjects(shape: Shape | undefined): shape is Shape {
  return shape !== undefined && (shape.types.has("object") || holdsObjects(shape.items));
}

/**
 * Leaves open each object whose fields do not fit in `room`, which an object shares equally among those inside it. More
 * documents only make a share smaller, so what is cut early would have been cut at the end too.
 */
function cutToFit(shape: Shape, room: number): void {
  const share = shape.types.has("object") && holdsObjects(shape.items) ? room / 2 : room;
  if (shape.items) cutToFit(shape.items, share);
  if (shape.fields && shape.fields.size > share) shape.fields = undefined;
  if (!shape.fields) return;
  const inners = [...shape.fields.values()].map((field) => field.shape).filter(holdsObjects);
  for (const inner of inners) cutToFit(inner, (share - shape.fields.size) / inners.length);
}

/** Takes typed documents one at a time, in bounded memory. */
export class Shapes {
  readonly #root = createShape();
  #fieldsSinceCut = 0;
  /**
   * The documents may have more fields than we keep. A map counts as that too: how many fields were seen below it depends
   * on how soon it was found.
   */
  #mayOverflow = false;

  constructor(private readonly options: ShapeOptions) {}

  get documents(): number {
    return this.#root.seen;
  }

  add(document: Document): void {
    this.#observe(this.#root, document, 0);
    if (this.#fieldsSinceCut <= MOST_FIELDS_IN_ALL) return;
    cutToFit(this.#root, MOST_FIELDS_IN_ALL);
    this.#fieldsSinceCut = 0;
    this.#mayOverflow = true;
  }

  /** The shape of the documents themselves. */
  finish(): Shape {
    if (this.#mayOverflow) cutToFit(this.#root, MOST_FIELDS_IN_ALL);
    return this.#root;
  }

  #observe(shape: Shape, value: unknown, depth: number): void {
    const type = typeOf(value);
    shape.types.set(type, (shape.types.get(type) ?? 0) + 1);
    shape.seen++;
    if (typeof value === "string" && this.options.countsTexts) {
      shape.texts ??= new TextCounts(this.options.hidesTexts);
      shape.texts.add(value, this.documents);
    }
    if (depth >= DEEPEST_SHAPE) return;
    if (type === "object") this.#observeFields(shape, value as Document, depth);
    if (!Array.isArray(value)) return;
    for (const item of value) {
      shape.items ??= createShape();
      this.#observe(shape.items, item, depth + 1);
    }
  }

  #observeFields(shape: Shape, object: Document, depth: number): void {
    const { fields } = shape;
    if (!fields) return;
    const { maxFields } = this.options;
    const most = depth === 0 ? Math.max(MOST_TOP_FIELDS, maxFields) : maxFields;
    let previous: string | undefined;
    let index = 0;
    for (const name of Object.keys(object)) {
      // In `properties`, a dot makes a path, an empty name can crash the server, and the driver cannot send `_bsontype`.
      if (name === "" || name.includes(".") || name === "_bsontype") {
        shape.unnameable++;
        continue;
      }
      let field = fields.get(name);
      if (!field && fields.size >= most) {
        shape.fields = undefined;
        this.#mayOverflow = true;
        return;
      }
      if (!field) {
        field = { shape: createShape(), position: new Position() };
        fields.set(name, field);
        this.#fieldsSinceCut++;
      }
      field.position.add(index++, previous);
      previous = name;
      this.#observe(field.shape, object[name], depth + 1);
    }
  }
}
