import { equalityKey } from "../../mongo/bson/equality.js";
import { typeOf } from "../../mongo/bson/type.js";
import type { Keyword } from "./keyword.js";

export const enumKeyword: Keyword = {
  name: "enum",
  test(allowed: unknown[]) {
    const isText = (value: unknown) => typeof value === "string" || typeOf(value) === "symbol";
    const texts = new Set(allowed.filter(isText).map(String));
    const keys = new Set(allowed.map(equalityKey));
    return (value) => (typeof value === "string" ? texts.has(value) : keys.has(equalityKey(value)));
  },
};
