import { arrayKeywords } from "./arrays.js";
import { enumKeyword } from "./enum.js";
import type { Keyword } from "./keyword.js";
import { logicKeywords } from "./logic.js";
import { numberKeywords } from "./numbers.js";
import { objectKeywords } from "./objects.js";
import { patternKeyword } from "./pattern.js";
import { sizeKeywords } from "./sizes.js";
import { typeKeywords } from "./types.js";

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
