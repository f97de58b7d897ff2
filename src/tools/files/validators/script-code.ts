import type { Identifier, Node } from "acorn";
import { ABSENT, type Bindings } from "../syntax/bindings.js";
import { identifiersIn } from "../syntax/constants.js";
import { NeedsRunning } from "../syntax/literals.js";
import type { Tree } from "../syntax/script.js";
import { optionsNodeOf, type ValidatorCall } from "./script-calls.js";

const MOST_NAMES = 20_000;

/** Writes expressions so that they can stand at the top of their module: each local name gives way to its value. */
class Speller {
  #names = 0;

  constructor(
    private readonly text: string,
    private readonly bindings: Bindings,
  ) {}

  spell(given: Node): string {
    const node = given as Tree;
    if (node === ABSENT) return "undefined";
    if (node.type === "Literal" && node.start === node.end) return JSON.stringify(node.value);
    if (node.type === "ArrayExpression" && node.start === node.end)
      return `[${node.elements.map((element: Node) => this.spell(element))}]`;
    let [code, copied] = ["", node.start];
    // A shorthand property holds its name twice, as its key and as its value.
    const names = new Map(identifiersIn(node).map((name) => [name.start, name]));
    for (const name of [...names.values()].sort((left, right) => left.start - right.start)) {
      if (!this.#isLocal(name, node)) continue;
      const isShorthand = this.bindings.constants.parents.get(name as Node as Tree)?.shorthand && name !== given;
      code += `${this.text.slice(copied, name.start)}${isShorthand ? `${name.name}: ` : ""}(${this.#valueOf(name)})`;
      copied = name.end;
    }
    return code + this.text.slice(copied, node.end);
  }

  #isLocal(name: Identifier, within: Node): boolean {
    const scope = this.bindings.constants.scopeOf(name);
    if (!scope || scope.type === "Program") return this.bindings.isBound(name);
    return scope.start < within.start || scope.end > within.end;
  }

  #valueOf(name: Identifier): string {
    const value = this.bindings.constantFor(name) ?? this.bindings.behind(name);
    if (value === name || ++this.#names > MOST_NAMES) throw new NeedsRunning(`${name.name} is not known`, name.start);
    return this.spell(value);
  }
}

/** A call as one statement that needs no parameter and no loop, unless it depends on what only its function knows. */
export function spelledOut(call: ValidatorCall, text: string): string | undefined {
  const { bindings, doubt } = call.visit;
  if (doubt) return undefined;
  const speller = new Speller(text, bindings);
  return bindings.attempt(() => {
    const options = optionsNodeOf(call) as Tree;
    const spellAll = (parts: Node[]) => parts.map((part) => speller.spell(part));
    const code = call.verb ? `{ ${spellAll(options.properties)} }` : speller.spell(options);
    return `db.createCollection(${speller.spell(call.name)}, ${code});`;
  });
}
