import type { Document } from "mongodb";
import { literal } from "../../mongo/bson/literal.js";
import { OPERAND_FORMS } from "../server-grammar.js";
import type { Site, Translator } from "./translator.js";

/** A keyword for the server, if its operand has the form that the server wants. */
export function checked(site: Site, keyword: string, operand: unknown, writtenKeyword = keyword): Document {
  const form = OPERAND_FORMS.get(keyword);
  if (operand === undefined) return {};
  if (form?.fits(operand, site.schema)) return { [keyword]: operand };
  site.refuse(writtenKeyword, `is ${literal(operand, 60)}`, `it must be ${form?.wanted}`);
  return {};
}

/** A keyword that means the same to the server, and holds no schema. */
export function unchanged(keyword: string): Translator {
  return { keywords: [keyword], translate: (site) => [checked(site, keyword, site.schema[keyword])] };
}

export function childList(site: Site, keyword: string): Document[] | undefined {
  const operand: unknown = site.schema[keyword];
  if (Array.isArray(operand)) return operand.map((child) => site.child(keyword, child));
  site.refuse(keyword, `is ${literal(operand, 60)}`, "it must be a list of schemas");
  return undefined;
}

/** For `additionalProperties` and `additionalItems`, where the server takes a boolean. */
export function childOrFlag(site: Site, keyword: string): Document | boolean {
  const operand: unknown = site.schema[keyword];
  return typeof operand === "boolean" ? operand : site.child(keyword, operand);
}
