import { isIndex, listNames, type Steps } from "../../mongo/bson/fields.js";
import { isUuid, quoted } from "../../mongo/bson/literal.js";
import { isDocument, isNumeric, typeOf } from "../../mongo/bson/type.js";
import { byteSize, promoted } from "../../mongo/bson/typed.js";
import { parseUserPath } from "../../mongo/bson/user-path.js";
import { spend } from "../../mongo/work/meter.js";
import { leadsToSecret, looksLikeFieldName } from "./field-names.js";

export interface PrivacyOptions {
  /**
   * Whether the document's values appear in what is produced. Default: `"show"` in development, else `"hide"`.
   *
   * Hiding values also hides the keys that `patternProperties` or a schema in `additionalProperties` governs. A field
   * that `additionalProperties: false` forbids is still named if it looks like a field name. Item counts and the
   * validator's own values stay visible, so a rule such as `must not be "x"` can give a value away.
   */
  values?: "show" | "hide";
  /**
   * Paths whose values are always hidden, such as `cards.*.number` or `**.email`. Adds to names such as `password`.
   *
   * Everything below a path is hidden too, including names that the schema does not declare. An array index may be left
   * out, or written as `[*]`, `[0]`, `.$` or `.$[]`. A path that cannot match throws a `TypeError`. A value stays
   * hidden where `$rename` or a pipeline's `$set` copies it, but not after `$replaceWith`, `$merge` or `$out`.
   */
  redact?: readonly string[];
  /** Paths whose values are shown although `values` is `"hide"`. `redact` and secret names win. */
  reveal?: readonly string[];
}

export const PRIVACY_OPTIONS = ["values", "redact", "reveal"];

export const HIDDEN = "[hidden]";

const LARGEST_SHOWN_BYTES = 4096;

/**
 * Only a positive sign counts, as many deployments leave NODE_ENV unset or name it otherwise. `node --test` sets no
 * NODE_ENV, so its own variable is a sign too, unless the tests are run as production.
 */
export function isInDevelopment(): boolean {
  const mode = process.env.NODE_ENV;
  if (mode === "development" || mode === "test") return true;
  return mode !== "production" && Boolean(process.env.NODE_TEST_CONTEXT);
}

/** The default of `values` for the command line, whose user holds the data, and for mongo-schemer's wording. */
export const showUnlessProduction = (): "show" | "hide" => (process.env.NODE_ENV === "production" ? "hide" : "show");

/**
 * Decides which of a document's values and names may leave the library. A value is hidden for one of two reasons: it is
 * a secret, by its name or by `redact`; or all values are hidden, and `reveal` does not name it.
 */
export class Privacy {
  #hidesAll: boolean;
  /** The option `values` was not given. */
  #isDefault: boolean;
  #redacted: readonly Steps[];
  #revealed: readonly Steps[];
  #isDecrypted = false;

  constructor({ values, redact = [], reveal = [] }: PrivacyOptions = {}) {
    if (values !== undefined && values !== "show" && values !== "hide") {
      throw new TypeError('mongo-why: values must be "show" or "hide"');
    }
    this.#isDefault = values === undefined;
    this.#hidesAll = this.#isDefault ? !isInDevelopment() : values === "hide";
    this.#redacted = parsePatterns(redact);
    this.#revealed = parsePatterns(reveal);
  }

  /** A copy that also hides these paths and all below them. */
  alsoHiding(paths: readonly Steps[]): Privacy {
    if (paths.length === 0) return this;
    const stricter = this.#copy();
    stricter.#redacted = [...this.#redacted, ...paths];
    return stricter;
  }

  /** For the sender of a write, from whom only `redact` and secret names hide anything. */
  forSender(): Privacy {
    if (!this.#hidesAll || this.#isDecrypted) return this;
    const looser = this.#copy();
    looser.#hidesAll = false;
    return looser;
  }

  /** For values of which any may have been decrypted. No option shows them. */
  forDecrypted(): Privacy {
    const stricter = this.#copy();
    stricter.#hidesAll = true;
    stricter.#revealed = [];
    stricter.#isDecrypted = true;
    return stricter;
  }

  /** `indexesLeftOut` is for a query's dotted name, which passes through arrays without naming an element. */
  hides(steps: Steps, indexesLeftOut = false): boolean {
    return this.#hidesUnrevealed(steps) || this.#redacts(steps, indexesLeftOut);
  }

  /** Whether the value is hidden even from the sender of the write. */
  isSecret(steps: Steps, indexesLeftOut: boolean): boolean {
    return this.#isDecrypted || this.#redacts(steps, indexesLeftOut);
  }

  /** Whether values are hidden only because the process is not in development. */
  get isHidingByDefault(): boolean {
    return this.#hidesAll && this.#isDefault && !this.#isDecrypted;
  }

  /** Whether this value would be shown in development. */
  hidesByDefault(steps: Steps): boolean {
    return this.isHidingByDefault && this.#hidesUnrevealed(steps) && !this.#redacts(steps, true);
  }

  /** Whether this value, or anything inside it, is hidden. Whatever is computed from it is then hidden too. */
  hidesPartOf(value: unknown, steps: Steps): boolean {
    if (this.hides(steps, true)) return true;
    spend(5);
    if (Array.isArray(value)) return value.some((item, index) => this.hidesPartOf(item, [...steps, String(index)]));
    return isDocument(value) && listNames(value).some((name) => this.hidesPartOf(value[name], [...steps, name]));
  }

  /** Whether the last step is to be hidden, given that the schema does not declare it. Such a name may be data. */
  hidesName(steps: Steps): boolean {
    const name = steps.at(-1) ?? "";
    if (this.#redacts(steps.slice(0, -1), false)) return true;
    return this.#isUnderStar(steps) || (this.#hidesUnrevealed(steps) && !looksLikeFieldName(name));
  }

  /** Whether the last step is to be hidden, given that it is the key of a map. Such a name is data, whatever it looks like. */
  hidesKey(steps: Steps): boolean {
    const isDocumentId = steps.length === 1 && steps[0] === "_id";
    return this.hidesName(steps) || (this.#hidesUnrevealed(steps) && !isDocumentId);
  }

  /** Generated ids say nothing about a person, and without them a production log could not name the document. */
  showsId(id: unknown): boolean {
    if (this.#redacts(["_id"], false)) return false;
    if (typeOf(id) === "objectId") return true;
    return !this.#isDecrypted && (!this.#hidesUnrevealed(["_id"]) || isUuid(id) || isNumeric(id));
  }

  /** Whether the option `reveal` would show an `_id` that is hidden. */
  get mayRevealId(): boolean {
    return !this.#isDecrypted && !this.#redacts(["_id"], false);
  }

  /** A copy that is safe to show, with plain numbers and `HIDDEN` for the secrets inside it. */
  mask(value: unknown, steps: Steps, indexesLeftOut = false): unknown {
    if (this.#redacts(steps, indexesLeftOut)) return HIDDEN;
    if (Array.isArray(value))
      return value.map((item, index) => this.mask(item, [...steps, String(index)], indexesLeftOut));
    if (!isDocument(value)) return typeOf(value) === "javascriptWithScope" ? HIDDEN : promoted(value);
    const fields = Object.entries(value).map(([name, child]) => {
      const path = [...steps, name];
      return [this.#isUnderStar(path) ? HIDDEN : name, this.mask(child, path, indexesLeftOut)];
    });
    return Object.fromEntries(fields);
  }

  /** The masked value, or `undefined` where it is hidden or too large to carry around in an error. */
  reveal(value: unknown, steps: Steps, indexesLeftOut = false): unknown {
    if (value === undefined || this.hides(steps, indexesLeftOut) || isTooLargeToShow(value)) return undefined;
    if (typeof value !== "object") return value;
    return this.mask(value, steps, indexesLeftOut);
  }

  #copy(): Privacy {
    const copy = new Privacy({ values: "hide" });
    copy.#hidesAll = this.#hidesAll;
    copy.#isDefault = this.#isDefault;
    copy.#redacted = this.#redacted;
    copy.#revealed = this.#revealed;
    copy.#isDecrypted = this.#isDecrypted;
    return copy;
  }

  /** Whether a path of `redact` that ends in a star, such as `tokens.*`, covers this name. */
  #isUnderStar(steps: Steps): boolean {
    return this.#redacted.some((pattern) => pattern.at(-1)?.startsWith("*") && covers(pattern, steps, false));
  }

  #hidesUnrevealed(steps: Steps): boolean {
    return this.#hidesAll && !this.#revealed.some((pattern) => covers(pattern, steps, false));
  }

  #redacts(steps: Steps, indexesLeftOut: boolean): boolean {
    const split = steps.some((step) => step.includes(".")) ? steps.flatMap((step) => step.split(".")) : steps;
    if (leadsToSecret(split)) return true;
    return this.#redacted.some(
      (pattern) => covers(pattern, split, indexesLeftOut) || covers(pattern, steps, indexesLeftOut),
    );
  }
}

function isTooLargeToShow(value: unknown): boolean {
  if (typeof value === "string" || Array.isArray(value)) {
    if (value.length > LARGEST_SHOWN_BYTES) return true;
  }
  return typeof value === "object" && !isNumeric(value) && byteSize(value) > LARGEST_SHOWN_BYTES;
}

function parsePatterns(paths: readonly string[]): Steps[] {
  return paths.map((path) => {
    const pattern = parseUserPath(path);
    if (!pattern) throw new TypeError(`mongo-why: ${quoted(path)} is no path such as "cards.*.number"`);
    return pattern;
  });
}

/**
 * Whether the pattern names this path or a parent of it. `*` is one step and `**` any number of them. A pattern need
 * not spell out array indexes, and with `indexesLeftOut` the path does not spell them out either.
 */
export function covers(pattern: Steps, steps: Steps, indexesLeftOut: boolean): boolean {
  // The positions in the pattern that the steps so far can have led to.
  let reached = new Set([0]);
  for (let position = 0; ; position++) {
    for (const at of reached) {
      const mayBeIndex = pattern[at] === "*" || isIndex(pattern[at] ?? "");
      if (pattern[at] === "**" || (indexesLeftOut && mayBeIndex)) reached.add(at + 1);
    }
    const step = steps[position];
    if (reached.has(pattern.length)) return true;
    if (step === undefined) return false;
    const next = new Set(isIndex(step) ? reached : []);
    for (const at of reached) {
      if (pattern[at] === "**") next.add(at);
      else if (pattern[at] === "*" || pattern[at] === step) next.add(at + 1);
    }
    reached = next;
  }
}
