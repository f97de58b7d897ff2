import type { Binary, Document } from "mongodb";
import { isCiphertext, NUMBER_TYPES, TYPE_NUMBERS, typeOf } from "../../mongo/bson/type.js";
import type { Keyword } from "../ajv/emitter.js";

/** The BSON types that the operand of `type` or `bsonType` allows. */
export function allowedTypes(operand: unknown): string[] {
  const types: string[] = [];
  for (const name of Array.isArray(operand) ? operand : [operand]) {
    if (name === "number") types.push(...NUMBER_TYPES);
    else types.push(name === "boolean" ? "bool" : String(name));
  }
  return types;
}

function typeKeyword(name: string): Keyword {
  return {
    name,
    test(operand: string | string[]) {
      const allowed = allowedTypes(operand);
      const [only] = allowed;
      return allowed.length === 1 ? (value) => typeOf(value) === only : (value) => allowed.includes(typeOf(value));
    },
    shortcut({ data, schema }, { js }) {
      const allowed = allowedTypes(schema);
      if (allowed.includes("string")) return js`typeof ${data} === "string"`;
      if (allowed.includes("int") && allowed.includes("double")) return js`typeof ${data} === "number"`;
      if (allowed.includes("object")) return js`${data}?.constructor === Object`;
      return allowed.includes("array") ? js`Array.isArray(${data})` : undefined;
    },
  };
}

/** A ciphertext starts with its algorithm (1 or 2) and a 16-byte key id, and then names the type that it hides. */
const HIDDEN_TYPE_OFFSET = 17;

const encrypt: Keyword = {
  name: "encrypt",
  test({ bsonType }: Document) {
    const numbers = bsonType && allowedTypes(bsonType).map((type) => TYPE_NUMBERS[type as keyof typeof TYPE_NUMBERS]);
    return (value) => {
      if (!isCiphertext(value)) return false;
      const { buffer } = value as Binary;
      return !numbers || ((buffer[0] === 1 || buffer[0] === 2) && numbers.includes(buffer[HIDDEN_TYPE_OFFSET]));
    };
  },
};

export const typeKeywords: Keyword[] = [typeKeyword("bsonType"), typeKeyword("type"), encrypt];
