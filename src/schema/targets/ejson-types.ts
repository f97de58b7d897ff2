import type { Document } from "mongodb";
import { conjoin } from "../conjoin.js";
import { isEmpty, type TargetPlace, warn } from "./place.js";

export const closed = (properties: Document): Document => ({
  type: "object",
  ...(Object.keys(properties).length > 0 && { required: Object.keys(properties), properties }),
  additionalProperties: false,
});

const text = (pattern?: string) => ({ type: "string", ...(pattern && { pattern }) });
const UNSIGNED = { type: "integer", minimum: 0, maximum: 2 ** 32 - 1 };
const WHOLE = "^-?\\d+$";
const REAL = "^(?:-?(?:\\d+(?:\\.\\d+)?(?:[eE][+-]?\\d+)?|Infinity)|NaN)$";
const INSTANT = "^\\d{4,5}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\d(?:\\.\\d+)?(?:Z|[+-]\\d\\d:?\\d\\d)$";
const WRAPPER_NAME =
  "^\\$(?:oid|date|binary|number(?:Int|Long|Double|Decimal)|regularExpression|timestamp|minKey|maxKey|code|scope|symbol|dbPointer|undefined)$";

const INT = closed({ $numberInt: text(WHOLE) });
const LONG = closed({ $numberLong: text(WHOLE) });
const DOUBLE = closed({ $numberDouble: text(REAL) });
const DECIMAL = closed({ $numberDecimal: text(REAL) });
const OBJECT_ID = closed({ $oid: text("^[0-9a-fA-F]{24}$") });
/** The driver stores a whole JavaScript number beyond 32 bits as a double, yet `EJSON.stringify` calls it a long. */
const WIDE_LONG = closed({ $numberLong: text("^-?\\d{10,}$") });

/** What a type looks like in Extended JSON, relaxed or canonical. */
export const TYPE_DEFINITIONS: Readonly<Record<string, Document>> = {
  int: { anyOf: [{ type: "integer", minimum: -(2 ** 31), maximum: 2 ** 31 - 1 }, INT] },
  long: { anyOf: [{ type: "integer" }, LONG] },
  double: { anyOf: [{ type: "number" }, DOUBLE, WIDE_LONG] },
  decimal: DECIMAL,
  number: { anyOf: [{ type: "number" }, INT, LONG, DOUBLE, DECIMAL] },
  integer: { anyOf: [{ type: "integer" }, INT, LONG, DOUBLE, DECIMAL] },
  objectId: OBJECT_ID,
  date: closed({ $date: { anyOf: [text(INSTANT), LONG] } }),
  binData: closed({ $binary: closed({ base64: text("^[A-Za-z0-9+/]*={0,2}$"), subType: text("^[0-9a-fA-F]{1,2}$") }) }),
  regex: closed({ $regularExpression: closed({ pattern: text(), options: text() }) }),
  timestamp: closed({ $timestamp: closed({ t: UNSIGNED, i: UNSIGNED }) }),
  minKey: closed({ $minKey: { enum: [1] } }),
  maxKey: closed({ $maxKey: { enum: [1] } }),
  javascript: closed({ $code: text() }),
  javascriptWithScope: closed({ $code: text(), $scope: { type: "object" } }),
  symbol: closed({ $symbol: text() }),
  dbPointer: closed({ $dbPointer: closed({ $ref: text(), $id: OBJECT_ID }) }),
  undefined: closed({ $undefined: { enum: [true] } }),
  bsonWrapper: {
    type: "object",
    minProperties: 1,
    patternProperties: { [WRAPPER_NAME]: {} },
    additionalProperties: false,
  },
};

/** The forms that no other type shares. */
export const CERTAIN_FORMS: Readonly<Record<string, Document>> = {
  int: INT,
  long: { ...LONG, not: WIDE_LONG },
  double: { anyOf: [{ type: "number", not: { type: "integer" } }, DOUBLE] },
};

export const PLAIN_TYPES: ReadonlyMap<string, string> = new Map([
  ["string", "string"],
  ["object", "object"],
  ["array", "array"],
  ["bool", "boolean"],
  ["null", "null"],
]);

export interface JsonPlace extends TargetPlace {
  /** A reference to one of `TYPE_DEFINITIONS`. */
  readonly typeRef: (name: string) => Document;
  /** What a reference of the input becomes. */
  readonly userRef: (reference: string, loose: boolean) => Document;
}

export type ToJson = (schema: Document, place: JsonPlace) => Document;

export const anyOf = (branches: Document[]): Document =>
  branches.length > 1 ? { anyOf: branches } : (branches[0] ?? { not: {} });

/** Draft 4 ignores whatever stands beside a `$ref`. */
export const extensible = (schema: Document): Document => (schema.$ref === undefined ? schema : { allOf: [schema] });

export function allOf(parts: Document[]): Document {
  const rules = parts.filter((part) => !isEmpty(part));
  return conjoin(rules.length > 1 ? rules.map(extensible) : rules);
}

/** What stands for a rule that draft 4 cannot state. */
export function dropped(place: TargetPlace, keyword: string, what: string, ...steps: string[]): Document {
  warn(place, keyword, `draft 4 cannot express ${what}`, ...steps);
  return place.loose ? {} : { not: {} };
}
