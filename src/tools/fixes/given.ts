import type { Document } from "mongodb";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { isIndex, type Steps, startsWith, valueAt } from "../../mongo/bson/fields.js";
import { quoted } from "../../mongo/bson/literal.js";
import { isDocument } from "../../mongo/bson/type.js";
import type { Fix, GivenOption } from "./fix.js";
import { ListedValues, toStoredValue } from "./listed-values.js";
import { matchPattern, normalizePath, parsePattern } from "./paths.js";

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
  /**
   * For each path, a new value for each of some texts, as in `{ paid: { yes: true, no: false } }`. It comes before every
   * other fix. If the new value is invalid too, the text stays.
   */
  map?: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
  /**
   * Values that stand for nothing, such as `""`, `"n/a"`, `-999` or `null`. In any field where one is invalid, it is
   * removed. A number matches in each of its types, but not as text.
   *
   * A required field and an array item are not removed. There, the value is left to your other fixes, and is neither
   * converted nor guessed at.
   */
  blank?: readonly unknown[];
}

export interface GivenRule {
  readonly option: GivenOption;
  /** As the user wrote it. */
  readonly path: string;
  readonly pattern: Steps;
  /** The value of `set`, or the expression of `compute`. */
  readonly value?: unknown;
  /** The pattern of the new path of `rename`. */
  readonly to?: Steps;
}

const countStars = (pattern: Steps) => pattern.filter((step) => step === "*").length;

function createRenameRule([from, target]: [string, string]): GivenRule {
  const pattern = parsePattern("rename", from);
  const to = parsePattern("rename", target);
  const isMove = countStars(pattern) === countStars(to) && ![pattern, to].some((steps) => steps.at(-1) === "*");
  if (!isMove || startsWith(pattern, to) || startsWith(to, pattern))
    throw new TypeError(
      `mongo-why: rename cannot move ${quoted(from)} to ${quoted(target)}: they must be two fields, with as many * in each`,
    );
  return { option: "rename", path: from, pattern, to };
}

function createValueRules(option: "set" | "compute", values: Readonly<Record<string, unknown>>): GivenRule[] {
  return Object.entries(values).map(([path, value]) => {
    const stored = toStoredValue(value, `${option} has no value for ${quoted(path)}`);
    return { option, path, pattern: parsePattern(option, path), value: stored };
  });
}

function fillStars(pattern: Steps, indexes: readonly string[]): Steps {
  let next = 0;
  return pattern.map((step) => (step === "*" ? (indexes[next++] as string) : step));
}

/** Whether a value can be set without changing any other. A missing parent can be created only if it is a document. */
export function canSetValue(document: Document, steps: Steps): boolean {
  return steps.every((step, depth) => {
    const parent = valueAt(document, steps.slice(0, depth));
    if (Array.isArray(parent)) return valueAt(parent, [step]) !== undefined;
    return isDocument(parent) || (parent === undefined && !isIndex(step));
  });
}

/** A rename is for the issues at its old path, and for those at its new path. */
function matchRule({ pattern, to }: GivenRule, steps: Steps, document: Document): string[] | undefined {
  return matchPattern(pattern, steps, document) ?? (to && matchPattern(to, steps, document));
}

function applyRule(rule: GivenRule, steps: Steps, document: Document): Fix | undefined {
  const indexes = matchRule(rule, steps, document);
  if (!indexes) return undefined;
  if (rule.value !== undefined)
    return canSetValue(document, steps) ? { grade: "given", steps, value: rule.value } : undefined;
  const from = fillStars(rule.pattern, indexes);
  if (valueAt(document, from) === undefined) return undefined;
  if (!rule.to) return { grade: "given", steps: from };
  const to = fillStars(rule.to, indexes);
  const isFree = valueAt(document, to) === undefined && canSetValue(document, to);
  return isFree ? { grade: "given", steps: from, to } : undefined;
}

export class GivenFixes {
  readonly computeRules: readonly GivenRule[];
  readonly listedValues: ListedValues;
  readonly #rules: readonly GivenRule[];
  readonly #used = new Set<GivenRule>();

  constructor({ set = {}, compute = {}, unset = [], rename = {}, map = {}, blank = [] }: GivenOptions = {}) {
    if (![set, compute, rename].every(isDocument) || !Array.isArray(unset))
      throw new TypeError(
        "mongo-why: set, compute and rename must be objects keyed by path, and unset a list of paths",
      );
    const setPaths = new Set(Object.keys(set).map((path) => normalizePath("set", path)));
    const both = unset.find((path) => setPaths.has(normalizePath("unset", path)));
    if (both !== undefined) throw new TypeError(`mongo-why: ${quoted(both)} is given to both set and unset`);
    const removals = unset.map((path): GivenRule => ({ option: "unset", path, pattern: parsePattern("unset", path) }));
    // A rename keeps the value, so it comes first.
    this.#rules = [...Object.entries(rename).map(createRenameRule), ...createValueRules("set", set), ...removals];
    this.computeRules = createValueRules("compute", compute);
    this.listedValues = new ListedValues(map, blank);
  }

  /** The fix of `rename`, `set` or `unset` for an issue at this place. Those of `compute` need a server. */
  findFix(steps: Steps, document: Document): Fix | undefined {
    return this.#findFirstFix(this.#rules, steps, document);
  }

  findRename(steps: Steps, document: Document): Fix | undefined {
    const renames = this.#rules.filter(({ option }) => option === "rename");
    return this.#findFirstFix(renames, steps, document);
  }

  #findFirstFix(rules: readonly GivenRule[], steps: Steps, document: Document): Fix | undefined {
    for (const rule of rules) {
      const fix = applyRule(rule, steps, document);
      if (!fix) continue;
      this.#used.add(rule);
      return fix;
    }
    return undefined;
  }

  findComputeRule(steps: Steps, document: Document): GivenRule | undefined {
    const rule = this.computeRules.find(({ pattern }) => matchPattern(pattern, steps, document));
    if (!rule || !canSetValue(document, steps)) return undefined;
    this.#used.add(rule);
    return rule;
  }

  /** The options that name this place, whether or not they can act on it. */
  listOptions(steps: Steps, document: Document): GivenOption[] {
    const rules = [...this.#rules, ...this.computeRules].filter((rule) => matchRule(rule, steps, document));
    const options = rules.map(({ option }) => option);
    const byValue = this.listedValues.findOption(steps, document);
    return byValue ? [byValue, ...options] : options;
  }

  /** The rules that have given no fix, each in a form such as `set price`. */
  listUnusedRules(privacy: Privacy): string[] {
    const unused = [...this.#rules, ...this.computeRules].filter((rule) => !this.#used.has(rule));
    return [...unused.map(({ option, path }) => `${option} ${path}`), ...this.listedValues.listUnused(privacy)];
  }
}
