import { checked, childList } from "./plain.js";
import type { Translator } from "./translator.js";

const list = (keyword: string): Translator => ({
  keywords: [keyword],
  translate: (site) => [checked(site, keyword, childList(site, keyword))],
});

const not: Translator = { keywords: ["not"], translate: ({ schema, child }) => [{ not: child("not", schema.not) }] };

export const logicTranslators = [list("allOf"), list("anyOf"), list("oneOf"), not];
