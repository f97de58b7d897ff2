import { ObjectId } from "mongodb";
import { type Steps, setField } from "../../../mongo/bson/fields.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { SyntaxFault } from "../../../schema/syntax/syntax-fault.js";
import type { Bindings } from "../syntax/bindings.js";
import { attempt, NeedsRunning, scriptObjects, TOO_NESTED } from "../syntax/literals.js";
import { SHELL_VARIABLE } from "../syntax/script.js";
import { keyOf, type Tree } from "../syntax/tree.js";
import { ValueReader } from "../syntax/values.js";
import { MAX_DEPTH } from "./limits.js";
import { methodOf } from "./seed-calls.js";

/** A value that could not be read, and that `null` stands in for. */
export interface Hole {
  readonly steps: Steps;
  readonly node: Tree;
  readonly fault: SyntaxFault;
}

/** Constants that each hold the last one twice would double the work at every step. */
const MOST_STEPS = 100_000;

const ARITHMETIC: ReadonlyMap<string, (left: number, right: number) => number> = new Map([
  ["+", (left, right) => left + right],
  ["-", (left, right) => left - right],
  ["*", (left, right) => left * right],
  ["/", (left, right) => left / right],
]);

/** Reads the values of a script as far as that needs no running, and leaves holes for the rest. */
export class SeedValues {
  readonly #reader: ValueReader;
  #steps = 0;

  constructor(
    private readonly text: string,
    readonly bindings: Bindings,
  ) {
    this.#reader = new ValueReader(text, { makesFresh: true, isCode: true, scope: bindings });
  }

  /** All of a value, as Extended JSON. Throws `SyntaxFault`. */
  whole(node: Tree): unknown {
    const value = this.#reader.read(node);
    if (JSON.stringify(value)?.includes(SHELL_VARIABLE))
      throw new NeedsRunning("the shell puts a variable's value in here", node.start);
    return value;
  }

  /** A value whose outermost part can be read. Throws `SyntaxFault` for any other. */
  partly(given: Tree, holes: Hole[], steps: Steps = []): unknown {
    this.#count(given, steps.length);
    const value = attempt(() => this.whole(given));
    if (!(value instanceof SyntaxFault)) return value;
    const node = this.bindings.behind(given);
    if (this.#isNewId(node)) return { $oid: new ObjectId().toHexString() };
    if (node.type === "ObjectExpression") return this.#object(node, holes, steps);
    const isPlain = (element: Tree | null) => element && element.type !== "SpreadElement";
    if (node.type === "ArrayExpression" && node.elements.every(isPlain))
      return node.elements.map((element: Tree, index: number) => this.#child(element, holes, [...steps, `${index}`]));
    const isDate = node.type === "NewExpression" && node.callee.name === "Date" && node.arguments.length === 1;
    const number = this.#number(isDate ? node.arguments[0] : node, 0);
    if (!Number.isFinite(number)) throw value;
    return isDate ? { $date: { $numberLong: String(Math.trunc(number)) } } : number;
  }

  #count(node: Tree, depth: number): void {
    if (depth > MAX_DEPTH) throw new SyntaxFault(TOO_NESTED, node.start);
    if (++this.#steps > MOST_STEPS + this.text.length)
      throw new SyntaxFault("the constants here expand too far", node.start);
  }

  #child(node: Tree, holes: Hole[], steps: Steps): unknown {
    const inner: Hole[] = [];
    const value = attempt(() => this.partly(node, inner, steps));
    if (value instanceof SyntaxFault) {
      holes.push({ steps, node, fault: value });
      return null;
    }
    for (const hole of inner) holes.push(hole);
    return value;
  }

  #object(node: Tree, holes: Hole[], steps: Steps): unknown {
    const object = {};
    for (const property of node.properties as Tree[]) {
      if (property.type === "SpreadElement") {
        const fields = this.whole(property.argument);
        if (!isDocument(fields)) throw new SyntaxFault("what is spread here is not an object", property.start);
        for (const [name, value] of Object.entries(fields)) setField(object, name, value);
        continue;
      }
      const name = this.bindings.keyOf(property) ?? String(this.whole(property.key));
      if (name.includes(SHELL_VARIABLE)) return this.whole(node);
      setField(object, name, this.#child(property.value, holes, [...steps, name]));
    }
    scriptObjects.add(object);
    return object;
  }

  /** Whether this is `result.insertedId` or `result.insertedIds[n]`, of documents that leave their `_id` to the driver. */
  #isNewId(node: Tree): boolean {
    const { bindings } = this;
    if (node.type !== "MemberExpression") return false;
    const member = keyOf(node) === "insertedId" ? node : bindings.behind(node.object);
    if (member.type !== "MemberExpression" || !/^insertedIds?$/.test(keyOf(member) ?? "")) return false;
    const result = bindings.behind(member.object);
    const call: Tree = result.type === "AwaitExpression" ? result.argument : result;
    const isOne = member === node;
    if (methodOf(call) !== (isOne ? "insertOne" : "insertMany") || call.arguments.length === 0) return false;
    const inserted = isOne ? call.arguments[0] : bindings.itemsOf(call.arguments[0])?.[Number(bindings.keyOf(node))];
    return inserted !== undefined && bindings.listQueriedFields(inserted)?.has("_id") === false;
  }

  /** Seeds reckon their dates from now. Gives NaN for whatever is no such sum. */
  #number(given: Tree, depth: number): number {
    this.#count(given, depth);
    const node = this.bindings.behind(given);
    const operate = node.type === "BinaryExpression" && ARITHMETIC.get(node.operator);
    if (operate) return operate(this.#number(node.left, depth + 1), this.#number(node.right, depth + 1));
    const method = methodOf(node);
    if (method === "now" && node.callee.object.name === "Date") return Date.now();
    const value = attempt(() => this.whole(method === "getTime" ? node.callee.object : node));
    if (method !== "getTime") return typeof value === "number" ? value : Number.NaN;
    const date: unknown = isDocument(value) && value.$date;
    return isDocument(date) ? Number(date.$numberLong) : Date.parse(String(date));
  }
}
