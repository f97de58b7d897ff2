import { isDocument } from "../../mongo/bson/type.js";
import { MAX_BYTES } from "../../mongo/bson/typed.js";

const MOST_LEVELS = 200;

export class Unsendable extends Error {}

/** A tree as the driver would send it, but for regular expressions, which keep the flags that they were given. */
export function boundedCopy(input: unknown): unknown {
  const ancestors = new Set<unknown>();
  let leastBytes = 0;
  const spend = (bytes: number) => {
    leastBytes += bytes;
    if (leastBytes > MAX_BYTES) throw new Unsendable("the validator is larger than 16 MB: make it smaller");
  };
  const copy = (given: unknown): unknown => {
    const value: unknown = isDocument(given) && typeof given.toBSON === "function" ? given.toBSON() : given;
    spend(typeof value === "string" ? value.length + 7 : 3);
    if (!isDocument(value) && !Array.isArray(value)) return value ?? null;
    if (ancestors.has(value))
      throw new Unsendable(
        "the validator contains itself: write the recursion with $ref, which convertSchema cuts off",
      );
    if (ancestors.size >= MOST_LEVELS)
      throw new Unsendable(`the validator is nested more than ${MOST_LEVELS} levels deep: flatten it`);
    ancestors.add(value);
    spend(4);
    const copied = Array.isArray(value) ? Array.from(value, copy) : copyFields(value);
    ancestors.delete(value);
    return copied;
  };
  const copyFields = (document: object) => {
    const isMap = Object.prototype.toString.call(document) === "[object Map]";
    const fields = isMap ? [...(document as Map<string, unknown>)] : Object.entries(document);
    const sent = fields.filter(([, value]) => typeof value !== "function" && typeof value !== "symbol");
    for (const [name] of sent) spend(String(name).length);
    return Object.fromEntries(sent.map(([name, value]) => [name, copy(value)]));
  };
  return copy(input);
}
