import { BSON, type Document } from "mongodb";
import { isIndex, mapFields } from "../bson/fields.js";
import { isUuid } from "../bson/literal.js";
import type { Steps } from "../bson/paths.js";
import { isNumeric, typeOf } from "../bson/type.js";
import { promoted } from "../bson/typed.js";

export interface PrivacyOptions {
  /** Whether the document's values appear in what is produced. Default: `"hide"` where `NODE_ENV` is `production`. */
  values?: "show" | "hide";
  /** Paths whose values are always hidden, `*` standing for one step. Adds to names such as `password`. */
  redact?: readonly string[];
}

export const HIDDEN = "[hidden]";

const SECRET_ANYWHERE =
  /passw(?:or)?d|passphrase|passcode|secret|token|credential|authori[sz]ation|cookie|(?:api|access|private|signing|encryption)[-_ ]?key|credit[-_ ]?card|card[-_ ]?number|session[-_ ]?id/i;
/** Too short to look for inside other words, such as "shipping" and "passenger". */
const SECRET_WORD = /(?:^|[^a-z])(?:pass|pwd|pin|otp|ssn|cvv|cvc|jwt|salt|iban)(?:$|[^a-z])/;

/** In camel case, also after an acronym, as in "OTPCode". */
const WORD_END = /[a-z](?=[A-Z])|[A-Z](?=[A-Z][a-z]{2})/g;

const LARGEST_SHOWN_BYTES = 4096;

/** The same few names come up again and again, and the two patterns are slow. */
const verdicts = new Map<string, boolean>();
const NAMES_REMEMBERED = 2000;
const LONGEST_NAME_REMEMBERED = 64;

function looksSecret(name: string): boolean {
  let verdict = verdicts.get(name);
  if (verdict !== undefined) return verdict;
  verdict = SECRET_ANYWHERE.test(name) || SECRET_WORD.test(name.replace(WORD_END, "$& ").toLowerCase());
  if (verdicts.size >= NAMES_REMEMBERED) verdicts.clear();
  if (name.length <= LONGEST_NAME_REMEMBERED) verdicts.set(name, verdict);
  return verdict;
}

/** Whether the pattern names this path or a parent of it. A pattern need not spell out array indexes. */
function covers(pattern: Steps, steps: Steps, indexesLeftOut: boolean): boolean {
  let reached = new Set([0]);
  for (let position = 0; ; position++) {
    if (indexesLeftOut) {
      for (const at of reached) if (pattern[at] === "*" || isIndex(pattern[at] ?? "")) reached.add(at + 1);
    }
    const step = steps[position];
    if (reached.has(pattern.length)) return true;
    if (step === undefined) return false;
    const next = new Set(isIndex(step) ? reached : []);
    for (const at of reached) if (pattern[at] === "*" || pattern[at] === step) next.add(at + 1);
    reached = next;
  }
}

/** Decides which of a document's values may leave the library. */
export class Privacy {
  readonly hidesAll: boolean;
  #patterns: readonly Steps[];

  constructor({ values, redact = [] }: PrivacyOptions = {}) {
    if (values !== undefined && values !== "show" && values !== "hide") {
      throw new TypeError('mongo-why: values must be "show" or "hide"');
    }
    if (!Array.isArray(redact) || !redact.every((path) => typeof path === "string")) {
      throw new TypeError('mongo-why: redact must be an array of paths, such as ["cards.*.number"]');
    }
    this.hidesAll = (values ?? (process.env.NODE_ENV === "production" ? "hide" : "show")) === "hide";
    this.#patterns = redact.map((path) => path.split("."));
  }

  /** The same, with these paths and all below them hidden too. */
  alsoHiding(paths: readonly Steps[]): Privacy {
    if (paths.length === 0) return this;
    const stricter = new Privacy({ values: this.hidesAll ? "hide" : "show" });
    stricter.#patterns = [...this.#patterns, ...paths];
    return stricter;
  }

  /** `indexesLeftOut` is for a query's dotted name, which passes through arrays without naming an element. */
  hides(steps: Steps, indexesLeftOut = false): boolean {
    return this.hidesAll || this.#redacts(steps, indexesLeftOut);
  }

  /** Generated ids say nothing about a person, and without them a production log could not name the document. */
  showsId(id: unknown): boolean {
    if (this.#redacts(["_id"], false)) return false;
    return !this.hidesAll || typeOf(id) === "objectId" || isUuid(id) || isNumeric(id);
  }

  /** A copy that is safe to show, with plain numbers and `HIDDEN` for the secrets inside it. */
  mask(value: unknown, steps: Steps, indexesLeftOut = false): unknown {
    if (this.#redacts(steps, indexesLeftOut)) return HIDDEN;
    const maskChild = (child: unknown, step: string | number) =>
      this.mask(child, [...steps, String(step)], indexesLeftOut);
    switch (typeOf(value)) {
      case "array":
        return (value as unknown[]).map(maskChild);
      case "object":
        return mapFields(value as Document, maskChild);
      case "javascriptWithScope":
        return HIDDEN;
      default:
        return promoted(value);
    }
  }

  /** The masked value, or `undefined` where it is hidden or too large to carry around in an error. */
  reveal(value: unknown, steps: Steps, indexesLeftOut = false): unknown {
    if (value === undefined || this.hides(steps, indexesLeftOut) || isLarge(value)) return undefined;
    return this.mask(value, steps, indexesLeftOut);
  }

  #redacts(steps: Steps, indexesLeftOut: boolean): boolean {
    if (steps.some(looksSecret)) return true;
    if (this.#patterns.length === 0) return false;
    const split = steps.flatMap((step) => step.split("."));
    return this.#patterns.some(
      (pattern) => covers(pattern, split, indexesLeftOut) || covers(pattern, steps, indexesLeftOut),
    );
  }
}

function isLarge(value: unknown): boolean {
  if (typeof value === "string" || Array.isArray(value)) {
    if (value.length > LARGEST_SHOWN_BYTES) return true;
  }
  return typeof value === "object" && !isNumeric(value) && BSON.calculateObjectSize({ value }) > LARGEST_SHOWN_BYTES;
}
