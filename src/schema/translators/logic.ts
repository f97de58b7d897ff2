import { checked, childList } from "./plain.js";
import type { Translator } from "./translator.js";

const list = (keyword: string): Translator => ({
  keywords: [keyword],
  translate: (site) => [checked(site, keyword, childList(site, keyword))],
});

const not: Translator = { keywords: ["not"], translate: ({ schema, child }) => [{ not: child("not", schema.not) }] };

/** `resolveUnions` knows a condition by this very shape, and reports the branch that applies. */
const condition: Translator = {
  keywords: ["if", "then", "else"],
  translate({ schema, child }) {
    if (schema.if === undefined || (schema.then === undefined && schema.else === undefined)) return [];
    const test = child("if", schema.if);
    const [whenMet, otherwise] = [child("then", schema.then ?? true), child("else", schema.else ?? true)];
    return [["if", { anyOf: [{ allOf: [test, whenMet] }, { allOf: [{ not: test }, otherwise] }] }]];
  },
};

const dynamicReference = (keyword: string): Translator => ({
  keywords: [keyword],
  translate({ refuse }) {
    refuse(keyword, "cannot be enforced", "use $ref");
    return [];
  },
});

export const logicTranslators = [
  list("allOf"),
  list("anyOf"),
  list("oneOf"),
  not,
  condition,
  dynamicReference("$dynamicRef"),
  dynamicReference("$recursiveRef"),
];
