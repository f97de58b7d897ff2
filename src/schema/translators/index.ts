import { mapOperand } from "../positions.js";
import { SERVER_KEYWORDS } from "../server-grammar.js";
import { logicTranslators } from "./logic.js";
import type { Translator } from "./translator.js";

const LOGIC = logicTranslators.flatMap(({ keywords }) => keywords);
const keywords = [...SERVER_KEYWORDS.keys()].filter((keyword) => !LOGIC.includes(keyword));

const serverKeywords: Translator = {
  keywords,
  translate: ({ schema, child }) => [
    Object.fromEntries(
      keywords
        .filter((keyword) => keyword in schema)
        .map((keyword) => [keyword, mapOperand(keyword, schema[keyword], (inner) => child(keyword, inner))]),
    ),
  ],
};

export const TRANSLATORS: readonly Translator[] = [serverKeywords, ...logicTranslators];

export const isAnnotation = (keyword: string): boolean => keyword === "definitions" || keyword === "$defs";
