import { parse as parseShellValue } from "@mongodb-js/shell-bson-parser";
import {
  type CallExpression,
  type Expression,
  type Literal,
  type NewExpression,
  type Node,
  type ObjectExpression,
  parseExpressionAt,
  tokenizer,
  tokTypes,
} from "acorn";
import { setField } from "../bson/fields.js";
import { typeOf } from "../bson/type.js";
import { exactInteger, SyntaxFault, wrapperProblem } from "./literals.js";

/** A word where a value belongs, which YAML would take for a string. */
export class BareWord extends SyntaxFault {}

const SYNTAX = { ecmaVersion: 2022, preserveParens: true } as const;
const DEEPEST = 500;

/** Constructors that the shell parser lacks, or that it lets overflow or turn bad text into another value. */
const WRAPPERS = new Map<string, (...parts: unknown[]) => Record<string, unknown>>([
  ...["NumberLong", "Long", "Int64"].map((name) => [name, numberAs("$numberLong")] as const),
  ...["NumberInt", "Int32"].map((name) => [name, numberAs("$numberInt")] as const),
  ...["NumberDecimal", "Decimal128"].map((name) => [name, numberAs("$numberDecimal")] as const),
  ["Double", numberAs("$numberDouble")],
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

/** Walks the syntax tree, so that nothing is run and every fault has a place. */
class Reader {
  constructor(
    private readonly text: string,
    private readonly forgives: boolean,
  ) {}

  read(node: Expression, depth = 0): unknown {
    if (depth > DEEPEST) throw new SyntaxFault("this is nested too deeply", node.start);
    try {
      return this.#value(node, (child) => this.read(child as Expression, depth + 1));
    } catch (error) {
      if (this.forgives && error instanceof SyntaxFault) return undefined;
      throw error;
    }
  }

  #source(node: Node): string {
    return this.text.slice(node.start, node.end);
  }

  #fault(node: Node, problem: string): SyntaxFault {
    return new SyntaxFault(`${this.#source(node).replace(/\s+/g, " ").slice(0, 60)} ${problem}`, node.start);
  }

  #value(node: Expression, read: (child: Node) => unknown): unknown {
    switch (node.type) {
      case "ObjectExpression":
        return this.#object(node, read);
      case "ArrayExpression":
        return node.elements.map((element, index) => {
          if (element) return read(element);
          throw new SyntaxFault("this array has a comma too many", node.elements[index - 1]?.end ?? node.start);
        });
      case "ParenthesizedExpression":
        return read(node.expression);
      case "Literal":
        return this.#literal(node, 1);
      case "TemplateLiteral":
        if (node.expressions.length > 0) break;
        this.#checkEscapes(node);
        return node.quasis[0]?.value.cooked;
      case "Identifier":
        if (node.name === "NaN" || node.name === "Infinity") return Number(node.name);
        if (node.name === "MinKey" || node.name === "MaxKey") return { [`$m${node.name.slice(1)}`]: 1 };
        throw new BareWord(`${node.name} is not a value; put quotes around a string`, node.start);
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
        if (node.operator === "+" && typeof left === "string" && typeof right === "string") return left + right;
        if (node.operator === "*" && typeof left === "number" && typeof right === "number") return left * right;
        break;
      }
      case "CallExpression":
      case "NewExpression":
        return this.#construct(node, node.arguments.map(read));
    }
    throw this.#fault(node, "is not a plain value; check the commas, and leave out code, which is never run");
  }

  #object(node: ObjectExpression, read: (child: Node) => unknown): unknown {
    const object = {};
    for (const property of node.properties) {
      if (property.type !== "Property" || property.shorthand) throw this.#fault(property, "is not a name with a value");
      const { key, computed } = property;
      const name = key.type === "Identifier" && !computed ? key.name : read(key);
      if (typeof name !== "string" && typeof name !== "number") throw this.#fault(key, "is not a name");
      if (Object.hasOwn(object, name) && !this.forgives)
        throw this.#fault(key, "is given twice in one object; remove one");
      setField(object, String(name), read(property.value));
    }
    return this.#checked(object, node);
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

  #construct(node: CallExpression | NewExpression, parts: unknown[]): unknown {
    const name = this.#source(node.callee);
    if (parts.length === 0 && !/^M(?:in|ax)Key$/.test(name)) throw this.#fault(node, "is not a fixed value");
    const wrap = WRAPPERS.get(name);
    if (wrap) return this.#checked(wrap(...parts), node);
    const isKnown = node.callee.type === "Identifier" || /^Binary\.createFrom(?:Base64|HexString)$/.test(name);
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
    if (!tagged?.toExtendedJSON) throw this.#fault(node, "is not a known BSON value, and code is never run");
    return tagged.toExtendedJSON({ relaxed: false });
  }

  #checked(object: Record<string, unknown>, node: Node): unknown {
    if (wrapperProblem(object)) throw this.#fault(node, "is not valid");
    return object;
  }
}

function parseOnly(text: string): Expression {
  const node = parseExpressionAt(text, 0, SYNTAX);
  const second = node.type === "SequenceExpression" ? node.expressions[1] : undefined;
  let rest = second?.start;
  // Spaces keep the offsets of what follows the value.
  for (const token of tokenizer(" ".repeat(node.end) + text.slice(node.end), SYNTAX)) {
    if (token.type === tokTypes.semi) continue;
    rest ??= token.start;
    break;
  }
  if (rest !== undefined) throw new SyntaxFault("there is more after the end of the value; check the brackets", rest);
  return node;
}

/**
 * One value in JSON or the shell's syntax, as Extended JSON. Throws `SyntaxFault`. With `forgives`, a part that is
 * well-formed but no value becomes `undefined`.
 */
export function parseShellSyntax(text: string, { forgives = false } = {}): unknown {
  try {
    return new Reader(text, forgives).read(parseOnly(text));
  } catch (error) {
    const { pos, message } = error as { pos?: number; message: string };
    if (pos === undefined) throw error;
    const end = text.trimEnd().length;
    if (pos >= end) throw new SyntaxFault("the text ends before the value does; check the closing brackets", end);
    const found = JSON.stringify(/^.{1,20}/u.exec(text.slice(pos))?.[0] ?? "");
    const problem = message.replace(/ \(\d+:\d+\)$/, "").replace(/^./, (letter) => letter.toLowerCase());
    throw new SyntaxFault(
      problem === "unexpected token" ? `unexpected ${found}; check the commas, quotes and brackets before it` : problem,
      pos,
    );
  }
}
