import { parse as parseShellValue } from "@mongodb-js/shell-bson-parser";
import type {
  CallExpression,
  Expression,
  Literal,
  MemberExpression,
  NewExpression,
  Node,
  ObjectExpression,
  TemplateLiteral,
} from "acorn";
import { ObjectId, UUID } from "mongodb";
import { dayExists } from "../../../mongo/bson/dates.js";
import { getField, setField } from "../../../mongo/bson/fields.js";
import { isDocument, typeOf } from "../../../mongo/bson/type.js";
import { SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import { exactInteger, wrapperProblem } from "../../../schema/syntax/wrappers.js";
import { BareWord, NeedsRunning, scriptObjects, TOO_NESTED } from "./literals.js";
import { unwrapped } from "./tree.js";

export interface ReadingOptions {
  /** `ObjectId()` and `new Date()` give a value of their type, as in documents that are yet to be inserted. */
  readonly makesFresh?: boolean;
  /** `{ $date: … }` is an object like any other, as it is where the text is run, and is noted in `scriptObjects`. */
  readonly isCode?: boolean;
  /** In a script: what its names and members stand for. Both methods may throw a fault. */
  readonly scope?: {
    constantFor(name: Node): Node | undefined;
    shortcutFor(node: Node): Node | undefined;
  };
}

type Read = (child: Node) => unknown;

/** Constants that each hold the last one twice would double the work at every step. */
const MOST_REPEATED_NODES = 2_000_000;

const FRESH: ReadonlyMap<string, () => unknown> = new Map<string, () => unknown>([
  ["ObjectId", () => ({ $oid: new ObjectId().toHexString() })],
  ["UUID", () => ({ $uuid: new UUID().toHexString() })],
  ["ISODate", () => ({ $date: new Date().toISOString() })],
  ["Date", () => ({ $date: new Date().toISOString() })],
]);

const DEEPEST = 500;

/** Constructors that the shell parser lacks, or that it lets overflow or turn bad text into another value. */
const WRAPPERS = new Map<string, (...parts: unknown[]) => Record<string, unknown>>([
  ...["NumberLong", "Long", "Int64"].map((name) => [name, numberAs("$numberLong")] as const),
  ...["NumberInt", "Int32"].map((name) => [name, numberAs("$numberInt")] as const),
  ...["NumberDecimal", "Decimal128"].map((name) => [name, numberAs("$numberDecimal")] as const),
  ["Double", numberAs("$numberDouble")],
  ["ObjectId", (text) => ({ $oid: text })],
  ["UUID", (text) => ({ $uuid: text })],
  ["BSONSymbol", (text) => ({ $symbol: text })],
  ["BSONRegExp", regularExpression],
  ["RegExp", regularExpression],
]);

function numberAs(wrapper: string) {
  return (number: unknown, ...more: unknown[]) => {
    const digits = typeof number === "object" && number !== null ? Object.values(number)[0] : number;
    return { [wrapper]: [digits, ...more.filter((part) => typeof part !== "boolean")].join(", ") };
  };
}

function regularExpression(pattern: unknown, options: unknown = "") {
  return { $regularExpression: { pattern, options } };
}

/** The shell parser would take February 30 for a day in March. */
function namesNoDay(text: unknown): boolean {
  const parts = typeof text === "string" && /^(\d{4})-?(\d\d)-?(\d\d)/.exec(text);
  return !!parts && !dayExists(parts.slice(1).join("-"));
}

/** Walks the syntax tree, so that nothing is run and every fault has a place. */
export class ValueReader {
  #nodes = 0;

  constructor(
    private readonly text: string,
    private readonly options: ReadingOptions = {},
  ) {}

  read(node: Node, depth = 0): unknown {
    if (depth > DEEPEST) throw new SyntaxFault(TOO_NESTED, node.start);
    if (++this.#nodes > MOST_REPEATED_NODES + this.text.length)
      throw new SyntaxFault("the constants here expand too far; use $ref for shared parts", node.start);
    return this.#value(unwrapped(node) as Expression, (child) => this.read(child, depth + 1));
  }

  #source(node: Node): string {
    return this.text.slice(node.start, node.end);
  }

  #fault(node: Node, problem: string, Fault = SyntaxFault): SyntaxFault {
    return new Fault(`${this.#source(node).slice(0, 200).replace(/\s+/g, " ").slice(0, 60)} ${problem}`, node.start);
  }

  #value(node: Expression, read: Read): unknown {
    const shortcut = this.options.scope?.shortcutFor(node);
    if (shortcut) return read(shortcut);
    switch (node.type) {
      case "ObjectExpression":
        return this.#object(node, read);
      case "ArrayExpression":
        return node.elements.flatMap((element, index) => {
          if (!element)
            throw new SyntaxFault("this array has a comma too many", node.elements[index - 1]?.end ?? node.start);
          if (element.type !== "SpreadElement") return [read(element)];
          const items = read(element.argument);
          if (Array.isArray(items)) return items;
          throw this.#fault(element, "is not an array");
        });
      case "MemberExpression": {
        const member = this.options.scope && this.#member(node, read);
        if (member === undefined) break;
        return member;
      }
      case "Literal":
        return this.#literal(node, 1);
      case "TemplateLiteral":
        return this.#template(node, read);
      case "TaggedTemplateExpression":
        if (this.#source(node.tag) !== "String.raw" || node.quasi.expressions.length > 0) break;
        return node.quasi.quasis[0]?.value.raw;
      case "Identifier": {
        const constant = this.options.scope?.constantFor(node);
        if (constant) return read(constant);
        if (node.name === "NaN" || node.name === "Infinity") return Number(node.name);
        if (node.name === "MinKey" || node.name === "MaxKey") return { [`$m${node.name.slice(1)}`]: 1 };
        const advice = this.options.scope
          ? "is not a constant of this file"
          : "is not a value; put quotes around a string";
        throw new BareWord(`${node.name} ${advice}`, node.start);
      }
      case "UnaryExpression": {
        if (node.operator !== "-" && node.operator !== "+") break;
        const sign = node.operator === "-" ? -1 : 1;
        if (/^\.?\d/.test(this.#source(node.argument)) && node.argument.type === "Literal")
          return this.#literal(node.argument, sign);
        if (this.#source(node.argument) === "Infinity") return sign * Number.POSITIVE_INFINITY;
        break;
      }
      case "BinaryExpression": {
        // A sum of numbers is more likely a lost comma.
        const [left, right] = [read(node.left), read(node.right)];
        if (node.operator === "+" && typeof left === "string" && typeof right === "string")
          return this.#bounded(left + right, node);
        if (node.operator === "*" && typeof left === "number" && typeof right === "number") return left * right;
        break;
      }
      case "CallExpression":
      case "NewExpression":
        return this.#call(node, read);
    }
    const advice = this.options.scope ? "" : "; check the commas, and leave out code, which is never run";
    throw this.#fault(node, `is not a plain value${advice}`, NeedsRunning);
  }

  #member({ object, property, computed }: MemberExpression, read: Read): unknown {
    const name = String(computed ? read(property) : this.#source(property));
    if (this.#source(object) === "Number" && /^[A-Z_]+$/.test(name)) return getField(Number, name);
    const holder = read(object);
    if (!isDocument(holder) && !Array.isArray(holder)) return undefined;
    const regex = getField(holder, "$regularExpression") as { pattern: string } | undefined;
    return regex && name === "source" ? regex.pattern : getField(holder, name);
  }

  #template(node: TemplateLiteral, read: Read): string {
    const inserted = node.expressions.map((expression) => {
      const value = read(expression);
      if (typeof value === "string" || typeof value === "number") return value;
      throw this.#fault(expression, "is not a text", NeedsRunning);
    });
    for (const quasi of node.quasis) this.#checkEscapes(quasi);
    return this.#bounded(
      node.quasis.map(({ value }, index) => `${value.cooked}${inserted[index] ?? ""}`).join(""),
      node,
    );
  }

  /** A text counts by its length, since constants can double one without many nodes. */
  #bounded(text: string, node: Node): string {
    if (text.length > MOST_REPEATED_NODES + this.text.length) throw this.#fault(node, "is too long a text");
    return text;
  }

  #object(node: ObjectExpression, read: Read): unknown {
    const object = {};
    const written = new Set<string>();
    for (const property of node.properties) {
      if (property.type === "SpreadElement") {
        const fields = read(this.options.scope?.shortcutFor(property) ?? property.argument);
        if (!isDocument(fields)) throw this.#fault(property, "is not an object");
        for (const [name, value] of Object.entries(fields)) setField(object, name, value);
        continue;
      }
      if (property.shorthand && !this.options.scope) throw this.#fault(property, "is not a name with a value");
      const { key, computed } = property;
      const name = key.type === "Identifier" && !computed ? key.name : read(key);
      if (typeof name !== "string" && typeof name !== "number") throw this.#fault(key, "is not a name");
      if (written.has(String(name))) throw this.#fault(key, "is given twice in one object; remove one");
      written.add(String(name));
      setField(object, String(name), read(property.value));
    }
    if (!this.options.isCode) return this.#checked(object, node);
    if (Object.keys(object).some((name) => name.startsWith("$"))) scriptObjects.add(object);
    return object;
  }

  #literal(node: Literal, sign: number): unknown {
    // As the driver sends them: "g" stands for the server's "s".
    if (node.regex)
      return this.#checked(regularExpression(node.regex.pattern, node.regex.flags.replace("g", "s")), node);
    if (typeof node.value === "string") this.#checkEscapes(node);
    if (typeof node.value === "bigint") return this.#checked({ $numberLong: String(BigInt(sign) * node.value) }, node);
    if (typeof node.value !== "number") return node.value;
    const digits = this.#source(node).replaceAll("_", "");
    if (/^0\d/.test(digits)) throw this.#fault(node, "starts with a zero; remove it, or put quotes around a string");
    return /^[1-9]\d*$/.test(digits) ? exactInteger(BigInt(sign) * BigInt(digits)) : sign * node.value;
  }

  /** JavaScript drops the backslash of "\d", which would change a pattern in silence. */
  #checkEscapes(node: Node): void {
    for (const [sequence] of this.#source(node).matchAll(/\\./g)) {
      if (!/[\\/"'`bfnrtvux0]/.test(sequence.slice(1)))
        throw new SyntaxFault(`${sequence} is not an escape in a string; write \\${sequence}`, node.start);
    }
  }

  #call(node: CallExpression | NewExpression, read: Read): unknown {
    const name = this.#source(node.callee).replace(/^(?:BSON|bson|mongodb|(?:mongoose\.)?Types)\./, "");
    const [first] = node.arguments;
    if (first && /^Object\.(?:freeze|keys|values)$/.test(name)) {
      const object = read(first) as object;
      if (name === "Object.freeze") return object;
      return name === "Object.keys" ? Object.keys(object) : Object.values(object);
    }
    // Without `new`, `Date()` gives a text.
    const isText = name === "Date" && node.type === "CallExpression";
    const fresh = !first && !isText && this.options.makesFresh && FRESH.get(name);
    if (fresh) return fresh();
    if (!first && !/^M(?:in|ax)Key$/.test(name)) throw this.#fault(node, "is not a fixed value", NeedsRunning);
    return this.#construct(node, name, node.arguments.map(read));
  }

  #construct(node: CallExpression | NewExpression, name: string, parts: unknown[]): unknown {
    // The commonest value in a file of documents, and the shell parser is slow.
    if (name === "ISODate" && /^\d{4}-\d\d-\d\dT[\d:.]+Z$/.test(String(parts[0])))
      return this.#checked({ $date: parts[0] }, node);
    if ((name === "ISODate" || name === "Date") && namesNoDay(parts[0])) throw this.#fault(node, "is not valid");
    const wrap = WRAPPERS.get(name);
    if (wrap) return this.#checked(wrap(...parts), node);
    const isKnown = /^\w+$/.test(name) || /^Binary\.createFrom(?:Base64|HexString)$/.test(name);
    let value: unknown;
    try {
      const call = `${node.type === "NewExpression" ? "new " : ""}${name}(${JSON.stringify(parts).slice(1, -1)})`;
      if (isKnown) value = parseShellValue(call, { allowMethods: true });
    } catch {
      throw this.#fault(node, "is not valid");
    }
    if (typeOf(value) === "date") return this.#checked({ $date: { $numberLong: String(Number(value)) } }, node);
    // The parser answers "" for what it does not know, and its values may come from another copy of `bson`.
    const tagged = value as { toExtendedJSON?(options: object): unknown } | undefined;
    if (!tagged?.toExtendedJSON)
      throw this.#fault(
        node,
        `is not a known BSON value${this.options.scope ? "" : ", and code is never run"}`,
        NeedsRunning,
      );
    return tagged.toExtendedJSON({ relaxed: false });
  }

  #checked(object: Record<string, unknown>, node: Node): unknown {
    if (wrapperProblem(object)) throw this.#fault(node, "is not valid");
    return object;
  }
}
