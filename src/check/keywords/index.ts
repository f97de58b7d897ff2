import type { Keyword } from "../ajv/emitter.js";
import { arrayKeywords } from "./arrays.js";
import { logicKeywords } from "./logic.js";
import { objectKeywords } from "./objects.js";
import { sizeKeywords } from "./sizes.js";
import { typeKeywords } from "./types.js";
import { enumKeyword, numberKeywords, patternKeyword } from "./values.js";

/** Every keyword of `$jsonSchema` that checks something, in the order in which a value's issues are listed. */
export const KEYWORDS: ReadonlyMap<string, Keyword> = new Map(
  [
    ...typeKeywords,
    enumKeyword,
    ...numberKeywords,
    ...sizeKeywords,
    patternKeyword,
    ...arrayKeywords,
    ...objectKeywords,
    ...logicKeywords,
  ].map((keyword) => [keyword.name, keyword]),
);
