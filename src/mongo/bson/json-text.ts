import { BSON, type Document } from "mongodb";
import { mapFields } from "./fields.js";
import { typeOf } from "./type.js";

const extended = (value: unknown, relaxed: boolean) => BSON.EJSON.serialize(value, { relaxed });

/** Relaxed Extended JSON would round a long beyond 53 bits, and make an int of the double 5.0. */
function plain(value: unknown): unknown {
  switch (typeOf(value)) {
    case "undefined":
      return undefined;
    case "array":
      return (value as unknown[]).map(plain);
    case "object":
      return mapFields(value as Document, plain);
    case "double": {
      const number = Number(value);
      const isPlain =
        Number.isFinite(number) &&
        typeOf(number) === "double" &&
        !Object.is(number, -0) &&
        Math.abs(number) <= Number.MAX_SAFE_INTEGER;
      return isPlain ? number : extended(value, false);
    }
    default:
      return extended(value, typeOf(value) !== "long");
  }
}

/** JSON in which each value keeps its BSON type, with Extended JSON only where that takes it. */
export const jsonText = (value: unknown): string => JSON.stringify(plain(value), undefined, 2);
