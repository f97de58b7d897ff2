import { BSON, type Document } from "mongodb";
import { setField } from "../../../mongo/bson/fields.js";
import { SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import { exactInteger, reviveReported } from "../../../schema/syntax/wrappers.js";
import { TOO_NESTED } from "../syntax/literals.js";
import { parseShellSyntax } from "../syntax/shell.js";

// One reader for what any language prints. It knows braces, brackets, strings and numbers, and whatever else stands
// where a value belongs becomes `undefined`, so that a word it has never seen costs one value and not the whole error.

export const ABOUT_VALIDATION = /failingDocumentId|operatorName/;

export const STRING =
  /[bur]?(?:"[^"\\\n]*(?:\\.[^"\\\n]*)*"|'[^'\\\n]*(?:\\.[^'\\\n]*)*'|`[^`\\\n]*(?:\\.[^`\\\n]*)*`)/y;
/** A string in which the text ends. */
const CUT_STRING = /["'`][^\n]*(?=\s*$)/y;
const KEY =
  /(?:("[^"\\\n]*(?:\\.[^"\\\n]*)*"|u?'[^'\\\n]*(?:\\.[^'\\\n]*)*')|\[?([\w$]+|Symbol\([^)\n]*\))\]?)\s*(?:=>|[:=])/y;
const NUMBER = /[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?[nL]?(?=\s*[,}\])])/iy;
const DATE = /\d{4}-\d\d-\d\dT[\d:.]+Z/y;
const REGEX = /\/(?:[^/\\\n[]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\/[a-z]*(?=\s*[,}\]])/y;
const WORD = /(?:new )?[A-Za-z_][\w.]*(?:::\w+)*/y;
/** How Node's console and mongosh mark what they leave out. */
const LEFT_OUT = /\[[A-Z][^\]\n]*\]|<[^>\n]*>/y;
const SPACE = /\s*/y;
const JUNK = /[^,{}[\]()'"\n]+|[\s\S]/y;
/** C# puts an object between quotes, and escapes none of its own. */
const QUOTED_OBJECT = /"(?=\{\s*"\w+"\s*:)/y;

const OPENS_REPORT = /^.\s*\W?(?:failingDocumentId|operatorName|details)\b/;

const WORDS: ReadonlyMap<string, unknown> = new Map<string, unknown>([
  ...["true", "True"].map((word) => [word, true] as const),
  ...["false", "False"].map((word) => [word, false] as const),
  ...["null", "Null", "None", "nil"].map((word) => [word, null] as const),
  ...["NaN", "nan"].map((word) => [word, Number.NaN] as const),
  ...["Infinity", "inf"].map((word) => [word, Number.POSITIVE_INFINITY] as const),
]);

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f", v: "\v" };
const DEEPEST = 500;
const MOST_VALUES = 500_000;
/** Rust names the kind of every value, as in `Some(Document({ "a": String("b") }))`. */
const RUST_KIND = /^(?:Some|Document|String|Boolean)$/;
const LONGEST_CALL = 100_000;

export function unquoted(token: string): string {
  const escapes = /\\(?:x([\da-f]{2})|u([\da-f]{4}|\{[\da-f]{1,5}\})|U(000[\da-f]{5})|(.))/gis;
  return token
    .replace(/^[bur]?.|.$/gs, "")
    .replace(
      escapes,
      (_, byte, unit, point, other) =>
        ESCAPES[other] ?? other ?? String.fromCodePoint(Number.parseInt(byte ?? point ?? unit.replace("{", ""), 16)),
    );
}

/** The driver keeps an ObjectId as four numbers of three bytes, which some printers show. */
function asObjectId({ i0, i1, i2, i3, ...others }: Document): unknown {
  const parts = [i0, i1, i2, i3];
  if (Object.keys(others).length > 0 || !parts.every((part) => Number.isInteger(part) && part >= 0 && part < 2 ** 24))
    return undefined;
  return new BSON.ObjectId(parts.map((part) => part.toString(16).padStart(6, "0")).join(""));
}

function revived(object: Document): unknown {
  try {
    return (
      asObjectId(object) ??
      (Object.keys(object).length === 1 && Object.keys(object)[0]?.startsWith("$") ? reviveReported(object) : object)
    );
  } catch {
    return undefined;
  }
}

function called(name: string, source: string, parts: unknown[]): unknown {
  if (RUST_KIND.test(name) || (name === "Array" && Array.isArray(parts[0]))) return parts[0];
  const [year, month, ...rest] = parts.filter((part) => typeof part === "number");
  const hasOffset = /timedelta\((?!0\))/.test(source);
  if (name.endsWith("datetime") && !hasOffset && month !== undefined)
    return new Date(
      Date.UTC(year as number, month - 1, rest[0], rest[1] ?? 0, rest[2] ?? 0, rest[3] ?? 0, (rest[4] ?? 0) / 1000),
    );
  try {
    if (source.length < LONGEST_CALL) return reviveReported(parseShellSyntax(name.replace(/.*::/, "") + source));
  } catch {
    // Such as Python's `(` around a wrapped string, or the old shell's `WriteResult({ … })`.
  }
  const holdsError = !/^(?:Code|DBRef|Timestamp|SON)$/.test(name) && source.includes("rror");
  return holdsError ? parts.find((part) => typeof part === "object") : undefined;
}

class Printed {
  #at = 0;
  #depth = 0;
  #values = 0;
  /** Texts in quotes that hold an error of their own, as a log line's message does. */
  readonly inner: string[] = [];
  /** Whether the text ended inside a bracket that holds a part of `errInfo`. */
  isCutOff = false;
  /** Whether it ended inside any bracket. */
  isOpen = false;

  constructor(private readonly text: string) {}

  objects(): unknown[] {
    // The old shell prints an error twice.
    const found = new Map<string, unknown>();
    while (this.#at < this.text.length) {
      const start = this.#at;
      if (this.text[start] === "{") {
        this.#count();
        const object = this.#object();
        found.set(this.text.slice(start, this.#at), object);
      } else if (!this.#quotedError()) this.#match(JUNK);
    }
    return [...found.values()];
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const token = pattern.exec(this.text)?.[0];
    this.#at += token?.length ?? 0;
    return token;
  }

  /** Outside an object a quote may be an apostrophe, so it opens a string only where that holds a whole error. */
  #quotedError(): boolean {
    const start = this.#at;
    const token = this.text[start] === '"' ? this.#match(STRING) : undefined;
    if (token && ABOUT_VALIDATION.test(token) && token.includes("{")) return this.inner.push(unquoted(token)) > 0;
    this.#at = start;
    return false;
  }

  /** Reads the members of a bracket. Where the text ends first, the last one is `undefined`, as more may have followed. */
  #members(closer: string, readOne: () => void): void {
    const start = this.#at++;
    if (++this.#depth > DEEPEST) throw new SyntaxFault(TOO_NESTED, start);
    for (;;) {
      this.#match(/[\s,]*/y);
      const next = this.text[this.#at];
      if (next === undefined) {
        this.isOpen = true;
        this.isCutOff ||= OPENS_REPORT.test(this.text.slice(start, start + 200));
        readOne();
      }
      if (next === closer) this.#at++;
      // A bracket that is never closed ends with the object around it.
      if (next === undefined || next === closer || next === "}") break;
      const before = this.#at;
      this.#count();
      readOne();
      if (this.#at === before) this.#at++;
    }
    this.#depth--;
  }

  #count(): void {
    if (++this.#values > MOST_VALUES)
      throw new SyntaxFault("this has over 500,000 values; paste one error alone", this.#at);
  }

  #object(): unknown {
    const object: Document = {};
    let strays = 0;
    this.#members("}", () => {
      const token = this.#match(KEY)?.replace(/\s*(?:=>|[:=])$/, "");
      const name = token && /^u?["']/.test(token) ? unquoted(token) : token;
      setField(object, name ?? `stray ${strays++}`, this.#value());
    });
    return revived(object);
  }

  #list(closer: string): unknown[] {
    const items: unknown[] = [];
    this.#members(closer, () => items.push(this.#value()));
    return items;
  }

  /** Printers wrap a long string into several, side by side or with a plus. */
  #string(first: string): unknown {
    let text = unquoted(first);
    for (let more = this.#nextString(); more; more = this.#nextString()) text += unquoted(more);
    if (ABOUT_VALIDATION.test(text) && text.includes("{")) this.inner.push(text);
    return first.startsWith("b") ? undefined : text;
  }

  #nextString(): string | undefined {
    const start = this.#at;
    this.#match(/\s*\+?\s*/y);
    KEY.lastIndex = this.#at;
    const token = KEY.test(this.text) ? undefined : this.#match(STRING);
    if (!token) this.#at = start;
    return token;
  }

  #term(): unknown {
    if (this.#match(QUOTED_OBJECT)) {
      const object = this.#object();
      this.#match(/"/y);
      return object;
    }
    const [start, next] = [this.#at, this.text[this.#at]];
    const string = this.#match(STRING);
    if (string) return this.#string(string);
    const unclosed = this.#match(CUT_STRING);
    if (unclosed) {
      this.#string(`${unclosed}"`);
      return undefined;
    }
    if (
      this.#match(LEFT_OUT) &&
      !/^\[(?:True|False|None|Null|\w+\(|\w+ ?\{|\w+ ?,)/.test(this.text.slice(start, this.#at))
    )
      return undefined;
    this.#at = start;
    if (next === "{") return this.#object();
    if (next === "[") return this.#list("]");
    if (next === "(") return this.#list(")")[0];
    const date = this.#match(DATE);
    if (date) return new Date(date);
    const number = this.#match(NUMBER)?.replace(/[nL]$/, "");
    if (number) return /^-?\d+$/.test(number) ? reviveReported(exactInteger(BigInt(number))) : Number(number);
    const regex = this.#match(REGEX);
    if (regex) return called("", regex, []);
    const word = this.#match(WORD) ?? this.#match(JUNK) ?? "";
    if (this.text[this.#at] !== "(" || !/\w$/.test(word)) return WORDS.get(word);
    const opening = this.#at;
    const parts = this.#list(")");
    return called(word, this.text.slice(opening, this.#at), parts);
  }

  /** Of several terms before the next comma, an object is the value, as after a class's name or a stack trace. */
  #value(): unknown {
    const terms: unknown[] = [];
    for (
      this.#match(SPACE);
      this.#at < this.text.length && !",}])".includes(this.text[this.#at] as string);
      this.#match(SPACE)
    ) {
      if (terms.push(this.#term()) > 1) this.#count();
    }
    if (terms.length <= 1) return terms[0];
    const last = terms.at(-1);
    return typeof last === "object" ? last : undefined;
  }
}

export interface PrintedObjects {
  readonly objects: unknown[];
  /** The text ends before an `errInfo` does. */
  readonly isCutOff: boolean;
  /** The text ends inside a bracket of any kind. */
  readonly isOpen: boolean;
}

/** The objects amid any program's output, and inside its strings, with `undefined` for the parts that cannot be read. */
export function printedObjects(text: string, quotings = 0): PrintedObjects {
  const printed = new Printed(text);
  const own = { objects: printed.objects(), isCutOff: printed.isCutOff, isOpen: printed.isOpen };
  const inside = quotings < 4 ? printed.inner.map((one) => printedObjects(one, quotings + 1)) : [];
  const all = [own, ...inside];
  return {
    objects: all.flatMap(({ objects }) => objects),
    isCutOff: all.some(({ isCutOff }) => isCutOff),
    isOpen: all.some(({ isOpen }) => isOpen),
  };
}
