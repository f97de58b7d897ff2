import type { Document } from "mongodb";
import { isIndex } from "../../mongo/bson/fields.js";
import { quoted } from "../../mongo/bson/literal.js";
import { type Steps, startsWith, valueAt } from "../../mongo/bson/paths.js";
import { isDocument } from "../../mongo/bson/type.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import { parseUserPath } from "../../mongo/bson/user-path.js";
import type { Fix, GivenOption } from "./fix.js";

/** Fixes of the user's own. Each acts only where a document has an issue at its path, in which `*` is any array item. */
export interface GivenOptions {
  /** A value for each path. */
  set?: Readonly<Record<string, unknown>>;
  /** An aggregation expression for each path. In it, `$$value` is the value at the path, and `$name` a stored field. */
  compute?: Readonly<Record<string, unknown>>;
  /** Paths to remove. */
  unset?: readonly string[];
  /** A new path for each old one. It never overwrites. */
  rename?: Readonly<Record<string, string>>;
}

export interface GivenRule {
  readonly option: GivenOption;
  /** As the user wrote it. */
  readonly path: string;
  readonly pattern: Steps;
  /** That of `set`, or the expression of `compute`. */
  readonly value?: unknown;
  readonly to?: Steps;
}

/** A step that speaks of array items, such as `$[]` or `lines[0]`. */
const ITEM_STEP = /^\$(?:\[.*\])?$|\[[*\d]*\]$/;

/** A repair writes, so a path that can be a field's own name, such as `size["eu"]`, means that field alone. */
function stepsOf(path: string): Steps | undefined {
  const names = path.split(".");
  if (names.includes("")) return undefined;
  if (!names.some((name) => ITEM_STEP.test(name))) return names;
  const steps = parseUserPath(path);
  const isWritable = (step: string) => step !== "" && step !== "**" && !step.includes(".");
  return steps?.every(isWritable) ? steps : undefined;
}

function patternOf(option: string, path: unknown): Steps {
  const refuse = (problem: string) => new TypeError(`mongo-why: ${option} ${quoted(String(path))} ${problem}`);
  const steps = typeof path === "string" ? stepsOf(path) : undefined;
  if (!steps) throw refuse("is not a path, such as lines.*.qty");
  if (steps[0] === "_id") throw refuse("would change an _id, which repair never does");
  return steps;
}

const stars = (pattern: Steps) => pattern.filter((step) => step === "*").length;

function renameRule([from, target]: [string, string]): GivenRule {
  const [pattern, to] = [patternOf("rename", from), patternOf("rename", target)];
  const isMove = stars(pattern) === stars(to) && ![pattern, to].some((steps) => steps.at(-1) === "*");
  if (!isMove || startsWith(pattern, to) || startsWith(to, pattern))
    throw new TypeError(
      `mongo-why: rename cannot move ${quoted(from)} to ${quoted(target)}: they must be two fields, with as many * in each`,
    );
  return { option: "rename", path: from, pattern, to };
}

function valueRules(option: "set" | "compute", values: Readonly<Record<string, unknown>>): GivenRule[] {
  return Object.entries(values).map(([path, value]) => {
    if (value === undefined) throw new TypeError(`mongo-why: ${option} has no value for ${quoted(path)}`);
    return { option, path, pattern: patternOf(option, path), value: valueAsSent(value) };
  });
}

/** The indexes that a pattern's stars stand for, if it names this place. */
function match(pattern: Steps, steps: Steps, document: Document): string[] | undefined {
  const isItem = (depth: number) =>
    isIndex(steps[depth] as string) && Array.isArray(valueAt(document, steps.slice(0, depth)));
  const fits =
    pattern.length === steps.length &&
    pattern.every((step, depth) => (step === "*" ? isItem(depth) : step === steps[depth]));
  return fits ? steps.filter((_, depth) => pattern[depth] === "*") : undefined;
}

function filled(pattern: Steps, indexes: readonly string[]): Steps {
  let next = 0;
  return pattern.map((step) => (step === "*" ? (indexes[next++] as string) : step));
}

/** Whether a value can go there without changing another: only documents may be missing on the way. */
function canHold(document: Document, steps: Steps): boolean {
  return steps.every((step, depth) => {
    const holder = valueAt(document, steps.slice(0, depth));
    if (Array.isArray(holder)) return valueAt(holder, [step]) !== undefined;
    return isDocument(holder) || (holder === undefined && !isIndex(step));
  });
}

function fixBy({ pattern, value, to }: GivenRule, steps: Steps, document: Document): Fix | undefined {
  const indexes = match(pattern, steps, document) ?? (to && match(to, steps, document));
  if (!indexes) return undefined;
  if (value !== undefined) return canHold(document, steps) ? { grade: "given", steps, value } : undefined;
  const [from, target] = [filled(pattern, indexes), to && filled(to, indexes)];
  const isFree = !target || (valueAt(document, target) === undefined && canHold(document, target));
  return valueAt(document, from) !== undefined && isFree ? { grade: "given", steps: from, to: target } : undefined;
}

export class GivenFixes {
  readonly computations: readonly GivenRule[];
  readonly #rules: readonly GivenRule[];
  readonly #used = new Set<GivenRule>();

  constructor({ set = {}, compute = {}, unset = [], rename = {} }: GivenOptions = {}) {
    if (![set, compute, rename].every(isDocument) || !Array.isArray(unset))
      throw new TypeError(
        "mongo-why: set, compute and rename must be objects keyed by path, and unset a list of paths",
      );
    const spelling = (option: string, path: string) => patternOf(option, path).join(".");
    const setPaths = new Set(Object.keys(set).map((path) => spelling("set", path)));
    const both = unset.find((path) => setPaths.has(spelling("unset", path)));
    if (both !== undefined) throw new TypeError(`mongo-why: ${quoted(both)} is given to both set and unset`);
    const removals = unset.map((path): GivenRule => ({ option: "unset", path, pattern: patternOf("unset", path) }));
    // A rename keeps the value, so it comes first.
    this.#rules = [...Object.entries(rename).map(renameRule), ...valueRules("set", set), ...removals];
    this.computations = valueRules("compute", compute);
  }

  /** For an issue at this place. It leaves out `compute`, which takes a server. */
  fixAt(steps: Steps, document: Document): Fix | undefined {
    return this.#firstFix(this.#rules, steps, document);
  }

  renameAt(steps: Steps, document: Document): Fix | undefined {
    return this.#firstFix(
      this.#rules.filter(({ to }) => to),
      steps,
      document,
    );
  }

  #firstFix(rules: readonly GivenRule[], steps: Steps, document: Document): Fix | undefined {
    for (const rule of rules) {
      const fix = fixBy(rule, steps, document);
      if (!fix) continue;
      this.#used.add(rule);
      return fix;
    }
    return undefined;
  }

  computationAt(steps: Steps, document: Document): GivenRule | undefined {
    const rule = this.computations.find(({ pattern }) => match(pattern, steps, document));
    if (!rule || !canHold(document, steps)) return undefined;
    this.#used.add(rule);
    return rule;
  }

  /** The options that name this place, whether or not they can act on it. */
  optionsAt(steps: Steps, document: Document): GivenOption[] {
    const names = ({ pattern, to }: GivenRule) => match(pattern, steps, document) ?? (to && match(to, steps, document));
    return [...this.#rules, ...this.computations].filter(names).map(({ option }) => option);
  }

  /** Such as `set price`. */
  unused(): string[] {
    const unused = [...this.#rules, ...this.computations].filter((rule) => !this.#used.has(rule));
    return unused.map(({ option, path }) => `${option} ${path}`);
  }
}
