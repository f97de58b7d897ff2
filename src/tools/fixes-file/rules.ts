// Puts the fixes from files and flags together into the options of one collection.
import { isIdentical } from "../../mongo/bson/compare.js";
import { quoted } from "../../mongo/bson/literal.js";
import { UserError } from "../files/user-error.js";
import { GivenFixes } from "../fixes/given.js";
import { normalizePath } from "../fixes/paths.js";
import type { RepairOptions } from "../repair/options.js";

export type FixOptions = Pick<
  RepairOptions,
  "guess" | "partial" | "set" | "unset" | "rename" | "compute" | "map" | "blank"
>;

/** The smallest part of an option, such as one path of `set` or one text of `map`. */
export type Rule = {
  /** As FILE:LINE. A flag has none. */
  readonly place?: string;
} & (
  | { readonly option: "guess" | "partial"; readonly value: boolean }
  | { readonly option: "blank"; readonly value: unknown }
  | { readonly option: "unset"; readonly path: string; readonly value?: undefined }
  | { readonly option: "rename"; readonly path: string; readonly value: string }
  | { readonly option: "set" | "compute"; readonly path: string; readonly value: unknown }
  | { readonly option: "map"; readonly path: string; readonly text: string; readonly value: unknown }
);

/** These objects have no prototype, so that `__proto__` is a key like any other. */
const createTable = <Value>(): Record<string, Value> => Object.create(null);

/** The options that the rules amount to. Of two that disagree, the later wins. */
export function buildOptions(rules: readonly Rule[]): FixOptions {
  const switches: Pick<FixOptions, "guess" | "partial"> = {};
  const values = { set: createTable(), compute: createTable() };
  const rename = createTable<string>();
  const map = createTable<Record<string, unknown>>();
  const unset = new Set<string>();
  const blank: unknown[] = [];
  for (const rule of rules) {
    switch (rule.option) {
      case "guess":
      case "partial":
        switches[rule.option] = rule.value;
        break;
      case "blank":
        blank.push(rule.value);
        break;
      case "unset":
        unset.add(rule.path);
        break;
      case "rename":
        rename[rule.path] = rule.value;
        break;
      case "map": {
        const table = map[rule.path] ?? createTable();
        table[rule.text] = rule.value;
        map[rule.path] = table;
        break;
      }
      default:
        values[rule.option][rule.path] = rule.value;
    }
  }
  return { ...switches, ...values, rename, map, unset: [...unset], blank };
}

/** Rules with the same subject must agree. */
function encodeSubject(rule: Rule): string {
  if (!("path" in rule)) return rule.option;
  const option = rule.option === "unset" ? "set" : rule.option;
  return JSON.stringify([option, normalizePath(rule.option, rule.path), "text" in rule ? rule.text : ""]);
}

function describeRule(rule: Rule): string {
  if (!("path" in rule)) return rule.option;
  return `${rule.option} ${quoted(rule.path)}${"text" in rule ? ` for ${quoted(rule.text)}` : ""}`;
}

/** Throws at the first rule that a repair would refuse, or that contradicts an earlier one. */
export function checkRules(rules: readonly Rule[]): void {
  const bySubject = new Map<string, Rule>();
  for (const rule of rules) {
    const refuse = (problem: string) => new UserError(rule.place ? `${rule.place}: ${problem}` : problem);
    try {
      new GivenFixes(buildOptions([rule]));
    } catch (error) {
      throw refuse((error as Error).message.replace(/^mongo-why: /, ""));
    }
    if (rule.option === "blank") continue;
    const earlier = bySubject.get(encodeSubject(rule));
    if (earlier && !isIdentical(earlier.value, rule.value)) {
      const where = earlier.place ? `at ${earlier.place}` : "on the command line";
      throw refuse(`${describeRule(rule)} contradicts the ${earlier.option} ${where}; keep one of them`);
    }
    bySubject.set(encodeSubject(rule), rule);
  }
}
