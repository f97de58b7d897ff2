import { ALL_TYPES } from "../../mongo/bson/type.js";
import { areDisjoint } from "../targets/disjoint.js";
import { checked, childList, NOT_NEGATABLE, type Translator } from "./translator.js";

const list = (keyword: string): Translator => ({
  keywords: [keyword],
  translate: (site) => [checked(site, keyword, childList(site, keyword))],
});

const oneOf: Translator = {
  keywords: ["oneOf"],
  translate(site) {
    const [branches, isExact] = site.measured(() => childList(site, "oneOf"));
    if (isExact || !branches || areDisjoint(branches, ALL_TYPES)) return [checked(site, "oneOf", branches)];
    site.warn("oneOf", `${NOT_NEGATABLE}, so a value may match more than one alternative`);
    return [["oneOf", { anyOf: branches }]];
  },
};

const not: Translator = {
  keywords: ["not"],
  translate({ schema, child, measured, warn }) {
    const [forbidden, isExact] = measured(() => child("not", schema.not));
    if (isExact) return [{ not: forbidden }];
    warn("not", `${NOT_NEGATABLE}, so it is not checked at all`);
    return [];
  },
};

/** `resolveUnions` knows a condition by this very shape, and reports the branch that applies. */
const condition: Translator = {
  keywords: ["if", "then", "else"],
  translate({ schema, child, measured, warn }) {
    if (schema.if === undefined || (schema.then === undefined && schema.else === undefined)) return [];
    const [test, isExact] = measured(() => child("if", schema.if));
    const [whenMet, otherwise] = [child("then", schema.then ?? true), child("else", schema.else ?? true)];
    if (!isExact) warn("if", `${NOT_NEGATABLE}, so a value that fits else is always accepted`);
    const unmet = isExact ? { allOf: [{ not: test }, otherwise] } : otherwise;
    return [["if", { anyOf: [{ allOf: [test, whenMet] }, unmet] }]];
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
  oneOf,
  not,
  condition,
  dynamicReference("$dynamicRef"),
  dynamicReference("$recursiveRef"),
];
