import { ABSENT, type Bindings } from "../syntax/bindings.js";
import { identifiersIn } from "../syntax/constants.js";
import { NeedsRunning } from "../syntax/literals.js";
import { isFunction, type Tree } from "../syntax/tree.js";
import { optionsNodeOf, type ValidatorCall } from "./script-calls.js";

const MOST_NAMES = 20_000;
/** Local functions may call each other. */
const DEEPEST = 100;

/** Writes expressions so that they can stand at the top of their module: each local name gives way to its value. */
class Speller {
  #names = 0;

  constructor(
    private readonly text: string,
    private readonly bindings: Bindings,
  ) {}

  spell(node: Tree, depth = 0): string {
    if (node === ABSENT) return "undefined";
    if (node.type === "Literal" && node.start === node.end) return JSON.stringify(node.value);
    if (node.type === "ArrayExpression" && node.start === node.end)
      return `[${node.elements.map((element: Tree) => this.spell(element, depth))}]`;
    let [code, copied] = ["", node.start];
    // A shorthand property holds its name twice, as its key and as its value.
    const names = new Map(identifiersIn(node).map((name) => [name.start, name]));
    for (const name of [...names.values()].sort((left, right) => left.start - right.start)) {
      if (!this.#isLocal(name, node)) continue;
      const isShorthand = this.bindings.constants.parents.get(name)?.shorthand && name !== node;
      code += `${this.text.slice(copied, name.start)}${isShorthand ? `${name.name}: ` : ""}(${this.#spellValue(name, depth + 1)})`;
      copied = name.end;
    }
    return code + this.text.slice(copied, node.end);
  }

  #isLocal(name: Tree, within: Tree): boolean {
    const scope = this.bindings.constants.scopeOf(name);
    if (!scope || scope.type === "Program") return this.bindings.isBound(name);
    const isRecursion = isFunction(within) && this.bindings.constants.declared(name) === within;
    if (isRecursion) return false;
    return scope.start < within.start || scope.end > within.end;
  }

  #spellValue(name: Tree, depth: number): string {
    const value = this.bindings.constantFor(name) ?? this.bindings.behind(name);
    if (value === name || depth > DEEPEST || ++this.#names > MOST_NAMES)
      throw new NeedsRunning(`${name.name} is not known`, name.start);
    const code = this.spell(value, depth);
    if (!isFunction(value)) return code;
    // A function keeps its name, as it may call itself.
    return `(() => { const ${name.name} = ${code}; return ${name.name}; })()`;
  }
}

/**
 * The code of a function that gives a call's collection and options, and can stand at the top of the module. There is
 * none where the call depends on what only its own function knows.
 */
export function spellArguments(call: ValidatorCall, text: string): string | undefined {
  const { bindings, doubt } = call.visit;
  if (doubt) return undefined;
  const speller = new Speller(text, bindings);
  return bindings.attempt(() => {
    const options = optionsNodeOf(call);
    const spellAll = (parts: Tree[]) => parts.map((part) => speller.spell(part));
    const code = call.verb ? `{ ${spellAll(options.properties)} }` : speller.spell(options);
    return `async () => [${speller.spell(call.name)}, ${code}]`;
  });
}
