import { equalityKey } from "../../bson/equality.js";
import { typeOf } from "../../bson/type.js";
import { promoted } from "../../bson/typed.js";
import { found, oneOfValues } from "../wording.js";
import type { Keyword } from "./keyword.js";

/** Lists can be long and every issue of a rule gives the same one, so they share a copy. */
const promotedLists = new WeakMap<object, unknown>();

export const enumKeyword: Keyword = {
  name: "enum",
  test(allowed: unknown[]) {
    const isText = (value: unknown) => typeof value === "string" || typeOf(value) === "symbol";
    const texts = new Set(allowed.filter(isText).map(String));
    const keys = new Set(allowed.map(equalityKey));
    return (value) => (typeof value === "string" ? texts.has(value) : keys.has(equalityKey(value)));
  },
  message(violation, privacy) {
    const allowed = violation.operand as unknown[];
    const { value } = violation;
    const isOtherType = (typeof value === "string") !== allowed.some((one) => typeof one === "string");
    const isContainer = typeOf(value) === "object" || Array.isArray(value);
    const detail = isContainer ? "content" : isOtherType ? "typed" : "plain";
    return `must be ${oneOfValues(allowed)}${found(violation, privacy, detail)}`;
  },
  params({ operand }) {
    const allowed = operand as unknown[];
    if (!promotedLists.has(allowed)) promotedLists.set(allowed, Object.freeze(promoted(allowed)));
    return { allowedValues: promotedLists.get(allowed) };
  },
};
