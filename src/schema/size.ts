import type { Document } from "mongodb";
import { isDocument } from "../mongo/bson/type.js";
import { serialize } from "../mongo/bson/versions.js";
import { SchemaError } from "./schema-error.js";

/** The server stores 180 levels, and a collection's entry in its catalog puts a few around the schema. */
export const DEEPEST_LEVELS = 175;

export interface Extent {
  readonly bytes: number;
  readonly levels: number;
}

export function tooLarge(schemaPath: string, what: "larger than 16 MB" | "nested too deeply"): SchemaError {
  const message = `would be ${what} with its references expanded, which a server cannot store`;
  return new SchemaError([
    { schemaPath, keyword: "$ref", message, suggestion: "describe the innermost definitions more loosely" },
  ]);
}

export function tooEntangled(schemaPath: string): SchemaError {
  const message = "is among types that refer to one another in too many ways to expand";
  const suggestion = 'replace the references that lead back with { type: "object" }';
  return new SchemaError([{ schemaPath, keyword: "$ref", message, suggestion }]);
}

/** Measures values as BSON. A part that stands in many places is looked at once, so nothing has to be expanded. */
export class Ruler {
  readonly #known = new WeakMap<object, Extent>();

  measure(value: unknown): Extent {
    if (typeof value === "string") return { bytes: Buffer.byteLength(value) + 5, levels: 0 };
    if (!isDocument(value) && !Array.isArray(value))
      return { bytes: serialize({ "": value }, { ignoreUndefined: false }).length - 7, levels: 0 };
    let extent = this.#known.get(value);
    if (!extent) {
      let [bytes, levels] = [5, 0];
      for (const [name, child] of Object.entries(value as Document)) {
        const inner = this.measure(child);
        bytes += Buffer.byteLength(name) + 2 + inner.bytes;
        levels = Math.max(levels, inner.levels);
      }
      extent = { bytes, levels: levels + 1 };
      this.#known.set(value, extent);
    }
    return extent;
  }
}
