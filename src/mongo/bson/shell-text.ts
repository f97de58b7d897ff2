import { type Binary, BSON, type BSONRegExp, type Document } from "mongodb";
import { isUuid, literal, printable } from "./literal.js";
import { typeOf } from "./type.js";

const string = (text: string) => printable(JSON.stringify(text));

/** A whole value on one line, as an expression that mongosh turns back into it. */
export function shellText(value: unknown): string {
  switch (typeOf(value)) {
    case "string":
      return string(value as string);
    case "array":
      return `[${(value as unknown[]).map(shellText).join(", ")}]`;
    case "object": {
      const key = (name: string) => {
        // Only a computed key makes `__proto__` a field.
        if (name === "__proto__") return `[${string(name)}]`;
        return /^[A-Za-z_$][\w$]*$/.test(name) ? name : string(name);
      };
      return `{${Object.entries(value as Document)
        .map(([name, field]) => `${key(name)}: ${shellText(field)}`)
        .join(", ")}}`;
    }
    case "objectId":
      return `ObjectId("${value}")`;
    case "double":
      // mongosh would send a whole number as an int.
      return typeOf(Number(value)) === "int" ? `Double(${value})` : literal(value);
    case "long":
      return `NumberLong("${value}")`;
    case "decimal":
      return `NumberDecimal("${value}")`;
    case "date":
      return /^\d{4}-/.test(literal(value)) ? `ISODate("${literal(value)}")` : `new Date(${Number(value)})`;
    case "binData":
      return isUuid(value)
        ? `UUID("${literal(value)}")`
        : `BinData(${(value as Binary).sub_type}, "${(value as Binary).toString("base64")}")`;
    case "regex":
      return `BSONRegExp(${string((value as BSONRegExp).pattern)}, "${(value as BSONRegExp).options}")`;
    case "minKey":
    case "maxKey":
      return `${literal(value)}()`;
    case "symbol":
    case "javascript":
    case "javascriptWithScope":
      return `EJSON.parse(${string(BSON.EJSON.stringify(value))})`;
    default:
      return literal(value);
  }
}
